// Package whole reads all of a file's text.
package whole

import (
	"io"
	"strings"
)

// Read returns what is left in r. From a [strings.Reader] it takes the string without a copy.
func Read(r io.Reader) (string, error) {
	if from, ok := r.(*strings.Reader); ok {
		var text taker
		_, err := from.WriteTo(&text)
		return string(text), err
	}
	var text strings.Builder
	_, err := io.Copy(&text, r)
	return text.String(), err
}

type taker string

func (t *taker) Write(data []byte) (int, error) { return t.WriteString(string(data)) }

func (t *taker) WriteString(s string) (int, error) {
	*t += taker(s)
	return len(s), nil
}
