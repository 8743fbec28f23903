package arith

import (
	"math"
	"strings"
	"testing"
)

type table map[string]string

func (t table) Get(name string) string { return t[name] }
func (t table) Set(name, value string) { t[name] = value }

func TestEval(t *testing.T) {
	for text, want := range map[string]int64{
		"": 0, "1 - 2 - 3": -4, "2 ** 3 ** 2": 512, "1 | 2 ^ 3 & 4": 3, "1 < 2 == 1": 1, "0 ? 1 : 0 ? 2 : 3": 3,
		"0 && 1 / 0": 0, "1 ? 2 : 1 / 0": 2, "x + sum * 2": 17, "x <= 5": 1, "x <<= 1, x": 10, "x+++x": 11,
		"0 && (x = 9), x": 5, "a[1] = 3, a[1] + 1": 4, "64#_": 63, "16#Ff": 255, "(-9223372036854775807 - 1) / -1": math.MinInt64,
	} {
		if got, err := Eval(text, table{"x": "5", "sum": "x + 1"}); got != want || err != nil {
			t.Errorf("%q = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"1 % 0": "division by 0", "2 ** -1": "exponent", "09": "base 8", "1#1": "not a number", "1 2": "syntax error",
		"(1": "incomplete", "1 ? 2": "incomplete", "1 = 2": "syntax error", strings.Repeat("(", 1<<20): "too deeply",
	} {
		vars := table{}
		if _, err := Eval("x = "+text, vars); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %.80v, want %q", text, err, want)
		}
	}
}
