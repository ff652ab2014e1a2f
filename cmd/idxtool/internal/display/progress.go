package display

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// patience is how long work goes on before it is worth a bar.
	patience = 400 * time.Millisecond
	// barWidth leaves room for a stage's name and the times on a terminal of 80 columns.
	barWidth = 30
)

// Progress draws one bar after another, on one line that it leaves empty. A nil Progress draws
// nothing. It is safe for concurrent use.
type Progress struct {
	mu      sync.Mutex
	w       io.Writer
	start   time.Time
	stage   string
	total   uint64
	bar     *progressbar.ProgressBar
	stopped bool
}

// NewProgress returns a Progress that draws on a terminal.
func NewProgress(terminal io.Writer) *Progress { return &Progress{w: terminal, start: time.Now()} }

// Set shows how much of a stage is done. With a total of 0, done counts bytes of an unknown amount.
func (p *Progress) Set(stage string, done, total uint64) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped || time.Since(p.start) < patience {
		return
	}
	if p.bar == nil || stage != p.stage || total != p.total {
		p.clear()
		size := int64(total)
		if total == 0 {
			size = -1
		}
		p.stage, p.total = stage, total
		p.bar = progressbar.NewOptions64(size, progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(stage),
			progressbar.OptionSetWidth(barWidth), progressbar.OptionThrottle(80*time.Millisecond),
			progressbar.OptionShowBytes(total == 0), progressbar.OptionUseIECUnits(true),
			// Without a timer of its own, a spinner cannot draw over a later message.
			progressbar.OptionSetSpinnerChangeInterval(0),
			// A bar may start in the middle of its stage, which would make a forecast wrong.
			progressbar.OptionSetPredictTime(false))
	}
	if total > 0 {
		done = min(done, total-1) // a full bar can no longer be cleared
	}
	_ = p.bar.Set64(int64(done))
}

// Print runs print, which writes to the same terminal, with the bar out of the way.
func (p *Progress) Print(print func()) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.clear()
	}
	print()
}

// Stop removes the bar for good.
func (p *Progress) Stop() {
	if p != nil {
		p.Print(func() { p.stopped = true })
	}
}

func (p *Progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
