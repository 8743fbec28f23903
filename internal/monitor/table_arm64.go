package monitor

func archCalls() []row { return nil }

func cloneFlags(_ int, arg uint64) uint64 { return arg }
