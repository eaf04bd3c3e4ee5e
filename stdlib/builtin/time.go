package builtin

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A time is a number of seconds since the start of 1970, UTC.
func timeFunctions() map[string]*Function {
	now := &Function{volatile: true, call: func(*Env, []Value) (Value, error) { return number(float64(time.Now().Unix())), nil }}
	return map[string]*Function{
		"time":     now,
		"gmtime":   now,
		"time2str": {signature: "ns", text: true, call: formatTime},
		"str2time": {signature: "ss", call: parseTime},
		"ctime": {signature: "?n", text: true, volatile: true, call: func(_ *Env, args []Value) (Value, error) {
			t := time.Now()
			if len(args) > 0 {
				t = time.Unix(int64(args[0].Number), 0)
			}
			return text(t.Format(time.ANSIC)), nil
		}},
	}
}

func formatTime(_ *Env, args []Value) (Value, error) {
	t := time.Unix(int64(math.Floor(max(-1e12, min(args[0].Number, 1e12))+0.5)), 0).UTC()
	if t.Year() < 1 || t.Year() > 4000 {
		return Value{}, errors.New("the time lies outside the years 1 to 4000")
	}
	var out strings.Builder
	for format := args[1].Text; ; {
		literal, rest, found := strings.Cut(format, "%")
		out.WriteString(literal)
		if !found {
			return text(out.String()), nil
		}
		if rest == "" || timeField(t, rest[0]) == "" {
			return Value{}, fmt.Errorf("the format has an unknown field at %q", "%"+rest)
		}
		out.WriteString(timeField(t, rest[0]))
		format = rest[1:]
	}
}

// timeField returns the strftime field with this letter, or "" if there is none.
func timeField(t time.Time, letter byte) string {
	const letters = "aAbhBdDeFHImMpPRSTyY"
	layouts := [len(letters)]string{"Mon", "Monday", "Jan", "Jan", "January", "02", "01/02/06", "_2", "2006-01-02", "15", "03",
		"01", "04", "PM", "pm", "15:04", "05", "15:04:05", "06", "2006"}
	if i := strings.IndexByte(letters, letter); i >= 0 {
		return t.Format(layouts[i])
	}
	isoYear, isoWeek := t.ISOWeek()
	sinceMonday := (int(t.Weekday()) + 6) % 7
	switch letter {
	case 'g':
		return fmt.Sprintf("%02d", isoYear%100)
	case 'G':
		return fmt.Sprintf("%04d", isoYear)
	case 'j':
		return fmt.Sprintf("%03d", t.YearDay())
	case 'k':
		return fmt.Sprintf("%2d", t.Hour())
	case 'l':
		return fmt.Sprintf("%2d", (t.Hour()+11)%12+1)
	case 'u':
		return strconv.Itoa(sinceMonday + 1)
	case 'U':
		return fmt.Sprintf("%02d", (t.YearDay()+6-int(t.Weekday()))/7)
	case 'V':
		return fmt.Sprintf("%02d", isoWeek)
	case 'w':
		return strconv.Itoa(int(t.Weekday()))
	case 'W':
		return fmt.Sprintf("%02d", (t.YearDay()+6-sinceMonday)/7)
	case '%':
		return "%"
	}
	return ""
}

// A timeReader takes the fields of a time from a string.
type timeReader struct {
	rest                                         string
	year, month, day, hour, minute, second, zone int
	failed                                       bool
}

func parseTime(_ *Env, args []Value) (Value, error) {
	r := timeReader{rest: args[0].Text, year: 1970, month: 1, day: 1}
	for format := args[1].Text; format != "" && !r.failed; format = format[1:] {
		switch {
		case format[0] == ' ':
		case format[0] == '%' && len(format) > 1:
			format = format[1:]
			r.field(format[0])
		default:
			r.literal(format[:1])
		}
	}
	t := time.Date(r.year, time.Month(r.month), r.day, r.hour, r.minute, 0, 0, time.UTC)
	if r.failed || t.Day() != r.day {
		return Value{}, fmt.Errorf("%q is not a time of the form %q", args[0].Text, args[1].Text)
	}
	return number(float64(t.Unix() + int64(r.second-60*r.zone))), nil
}

func (r *timeReader) literal(want string) {
	rest, ok := strings.CutPrefix(strings.TrimLeft(r.rest, " "), want)
	r.rest, r.failed = rest, r.failed || !ok
}

func (r *timeReader) field(letter byte) {
	r.rest = strings.TrimLeft(r.rest, " ")
	switch letter {
	case 'b', 'h':
		r.monthName()
	case 'd':
		r.day = r.digits(2, 1, 31)
	case 'H':
		r.hour = r.digits(2, 0, 23)
	case 'm':
		r.month = r.digits(2, 1, 12)
	case 'M':
		r.minute = r.digits(2, 0, 59)
	case 'S':
		r.second = r.digits(2, 0, 60)
	case 'y':
		r.year = 1969 + (r.digits(2, 0, 99)+31)%100
	case 'Y':
		r.year = r.digits(4, 1, 4000)
	case 'z':
		r.offset()
	case '%':
		r.literal("%")
	default:
		r.failed = true
	}
}

func (r *timeReader) digits(most, low, high int) int {
	n := min(most, len(r.rest)-len(strings.TrimLeft(r.rest, "0123456789")))
	value, err := strconv.Atoi(r.rest[:n])
	r.rest, r.failed = r.rest[n:], r.failed || err != nil || value < low || value > high
	return value
}

func (r *timeReader) monthName() {
	for month := time.January; month <= time.December; month++ {
		for _, name := range []string{month.String(), month.String()[:3]} {
			if len(r.rest) >= len(name) && strings.EqualFold(r.rest[:len(name)], name) {
				r.month, r.rest = int(month), r.rest[len(name):]
				return
			}
		}
	}
	r.failed = true
}

// offset reads Z, +hh, +hhmm or +hh:mm.
func (r *timeReader) offset() {
	if r.rest == "" || !strings.Contains("Z+-", r.rest[:1]) {
		r.failed = true
		return
	}
	sign := r.rest[0]
	if r.rest = r.rest[1:]; sign == 'Z' {
		return
	}
	r.zone = 60 * r.digits(2, 0, 23)
	if r.rest = strings.TrimPrefix(r.rest, ":"); r.rest != "" && r.rest[0] >= '0' && r.rest[0] <= '9' {
		r.zone += r.digits(2, 0, 59)
	}
	if sign == '-' {
		r.zone = -r.zone
	}
}
