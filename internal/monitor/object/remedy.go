package object

// A Remedy is the flag of labsh's that would let a place outside the session be sent more.
type Remedy struct{ Flag, Value string }
