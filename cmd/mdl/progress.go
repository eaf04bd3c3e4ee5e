package main

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/mdl-lang/mdl/solvers"
)

// A progress shows a bar once a piece of work has taken longer than a second.
type progress struct {
	out     io.Writer
	started time.Time
	bar     *progressbar.ProgressBar
	total   int
}

// The bar is an ornament, so its errors are of no account.
func (p *progress) update(event solvers.Progress) {
	if p.bar != nil && (event.Task == "" || event.Total != p.total) {
		_ = p.bar.Clear()
		p.bar = nil
	}
	switch {
	case event.Task == "":
		p.started = time.Time{}
		return
	case p.started.IsZero():
		p.started = time.Now()
		return
	case time.Since(p.started) < time.Second:
		return
	case p.bar == nil:
		size := event.Total
		if p.total = size; size == 0 {
			size = -1 // a spinner
		}
		p.bar = progressbar.NewOptions(size, progressbar.OptionSetWriter(p.out), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetWidth(30), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionClearOnFinish())
	}
	p.bar.Describe(event.Task)
	if event.Total > 0 {
		_ = p.bar.Set(min(event.Done, event.Total-1))
	} else {
		_ = p.bar.Add(1)
	}
}
