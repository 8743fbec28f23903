package calls

func archCalls() []row { return nil }
