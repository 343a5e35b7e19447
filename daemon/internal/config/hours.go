package config

import (
	"fmt"
	"strings"
	"time"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Period is a part of each day, in local time since midnight. It may span midnight.
type Period struct{ From, To time.Duration }

// Has reports whether a time since midnight lies in the period.
func (p Period) Has(t time.Duration) bool {
	if p.From <= p.To {
		return p.From <= t && t < p.To
	}
	return t >= p.From || t < p.To
}

var dashes = strings.NewReplacer("–", "-", "—", "-", "−", "-", "‐", "-", "‑", "-", " to ", "-")

// periodList takes a list, or one value with commas between periods.
func periodList(field *[]Period) setter {
	return func(o option) error {
		for written := range strings.FieldsFuncSeq(strings.Join(o.values, ","), func(r rune) bool { return r == ',' || r == ';' }) {
			from, to, _ := strings.Cut(dashes.Replace(written), "-")
			p, errFrom, errTo := Period{}, error(nil), error(nil)
			p.From, errFrom = timeOfDay(from)
			p.To, errTo = timeOfDay(to)
			switch {
			case text.Keyword(written) == "off" || text.Trim(written) == "":
			case errFrom != nil || errTo != nil:
				return fmt.Errorf("%s is not a period; write it like 02:00-05:00, on a 24-hour clock", text.Quote(text.Trim(written)))
			case p.From == p.To:
				return fmt.Errorf("%s ends when it begins; for the whole day, write 00:00-24:00", text.Quote(text.Trim(written)))
			default:
				*field = append(*field, p)
			}
		}
		return nil
	}
}

func timeOfDay(s string) (time.Duration, error) {
	hour, minute, hasMinute := strings.Cut(strings.Replace(text.Trim(s), ".", ":", 1), ":")
	if !hasMinute {
		minute = "00"
	}
	if hour+":"+minute == "24:00" {
		return 24 * time.Hour, nil
	}
	t, err := time.Parse("15:04", hour+":"+minute)
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute, err
}
