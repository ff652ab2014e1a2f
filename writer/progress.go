package writer

// Progress says how far a build has come.
type Progress struct {
	Stage       string // a word for people, such as "writing" or "packing"
	Done, Total uint64 // records in this stage
}

// meter reports the progress of one stage, and notices when the build is cancelled or aborted.
type meter struct {
	b *build
	Progress
	quiet bool
	work  int // since the last report, in bytes or their like
}

func (b *build) meter(stage string, total uint64) meter {
	return meter{b: b, Progress: Progress{Stage: stage, Total: total}}
}

// tick counts records, which have size bytes in all.
func (m *meter) tick(records, size int) error {
	m.Done += uint64(records)
	if m.work += 64*records + size; m.work < 4<<20 && m.Done != m.Total {
		return nil
	}
	return m.report()
}

func (m *meter) report() error {
	if m.work = 0; m.b.opts.Progress != nil && !m.quiet {
		m.b.opts.Progress(m.Progress)
	}
	return m.b.interrupted()
}
