//go:build !metered

package quick

// A meter does nothing, except in the build that the benchmark makes; see meter_on.go.
type meter struct{}

func (*meter) begin()                  {}
func (*meter) end()                    {}
func (*meter) count(int32, bool, bool) {}
func (*meter) report(func(int) string) {}
