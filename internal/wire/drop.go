package wire

// MeantToDrop is what runlow passes to execve as a fourth argument, which the kernel ignores.
// It grants nothing: it has the monitor say why, if the new program's label is not bottom.
const MeantToDrop = Option<<32 | Option
