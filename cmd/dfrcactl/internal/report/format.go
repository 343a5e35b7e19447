package report

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// number gives three significant digits, or the whole part if that is longer.
func number(x float64) string {
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return "–"
	case x < 0:
		return "−" + number(-x)
	case x < 100:
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	digits := strconv.FormatFloat(x, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// short rounds to a tenth below 10, and to a whole number from there.
func short(x float64) string {
	if x < 10 {
		return number(tenths(x))
	}
	return number(math.Round(x))
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return number(float64(n)) + " " + many
}

// inUnit gives a length of time in the unit that suits it.
func inUnit(d time.Duration) (value float64, unit string) {
	if d < time.Second {
		return d.Seconds() * 1000, "ms"
	}
	return d.Seconds(), "s"
}

func span(d time.Duration) string {
	value, unit := inUnit(d)
	return number(value) + " " + unit
}

// elapsed gives a time since the start as a stopwatch does.
func elapsed(d time.Duration) string {
	s := int64(max(d, 0) / time.Second)
	if s < 3600 {
		return fmt.Sprintf("%d:%02d", s/60, s%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
}

// percent gives a share for a style sheet, and 0 of nothing.
func percent(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return math.Round(part/whole*1e4) / 100
}

// tenths rounds a coordinate, which keeps a large page small.
func tenths(x float64) float64 { return math.Round(x*10) / 10 }

func share(of *float64) float64 { return math.Round(100 * *of) }

func ago(seconds *float64) string { return (time.Duration(*seconds) * time.Second).String() + " ago" }
