package shard

import (
	"context"

	"github.com/dovetail/dovetail/writer"
)

// meter reports the progress of a build, and notices when its context is cancelled.
type meter struct {
	writer.Progress
	ctx      context.Context
	callback func(writer.Progress)
	work     int // since the last report, in bytes or their like
}

func (m *meter) begin(stage string, total uint64) {
	m.Progress = writer.Progress{Stage: stage, Total: total}
}

// due counts a record of the given size, and says whether it is time for a report.
func (m *meter) due(size int) bool {
	m.work += 64 + size
	return m.work >= 4<<20
}

func (m *meter) report() error {
	if m.work = 0; m.callback != nil {
		m.callback(m.Progress)
	}
	return m.ctx.Err()
}

// upTo returns a callback for a shard's writer that takes the count towards end. Nobody knows how
// many stages that writer will have, so each takes the count half of the way that is left.
func (m *meter) upTo(end uint64) func(writer.Progress) {
	var last writer.Progress
	var from uint64
	return func(p writer.Progress) {
		if last.Stage != p.Stage || p.Done <= last.Done {
			from = m.Done
		}
		share := min(float64(p.Done)/float64(max(p.Total, 1)), 1)
		last, m.Done = p, max(m.Done, from+uint64(share*float64(end-from)/2))
		_ = m.report() // the writer watches the context itself
	}
}
