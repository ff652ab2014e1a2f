package writer

import (
	"fmt"
	"maps"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
)

// SetMetadata stores a value under a name, in place of any that [Options.Metadata] or an earlier
// call gave it. It serves for what is known only once the records are, and may be called until Finish.
func (b *build) SetMetadata(name, value string) error {
	if err := b.enter(); err != nil {
		return err
	}
	defer b.leave()
	return b.fail(b.setMetadata(name, value))
}

func (b *build) setMetadata(name, value string) error {
	if old, ok := b.opts.Metadata[name]; ok {
		b.metadataLen -= len(container.EncodeMetadata(map[string]string{name: old}))
	}
	b.opts.Metadata[name] = value
	b.metadataLen += len(container.EncodeMetadata(map[string]string{name: value}))
	return checkMetadataLen(b.metadataLen)
}

func checkMetadataLen(encoded int) error {
	if encoded > container.MaxMetadata {
		return fmt.Errorf("%w: metadata of over %d bytes: store it as values instead", ErrOption, container.MaxMetadata)
	}
	return nil
}

// inheritMetadata gives a merge's output what it keeps of an input's metadata. Newest says whether
// the input is newer than those before it, or older.
func (m *merger) inheritMetadata(in *input, newest bool) error {
	metadata, err := in.container.ReadMetadata()
	if err != nil {
		return in.blame(err)
	}
	required := maps.Clone(metadata)
	maps.DeleteFunc(required, func(name, _ string) bool { return !container.IsRequired(name) })
	if m.required != nil && !maps.Equal(required, m.required) {
		return in.blame(fmt.Errorf("%w: cannot merge files that are read in different ways: this one's required metadata is %q, and another's %q",
			format.ErrKind, required, m.required))
	}
	if m.required = required; m.opts.Metadata != nil {
		metadata, newest = required, false // the caller's come first
	}
	delete(metadata, rules.ShardLabel)
	delete(metadata, rules.ManifestLabel)
	for name, value := range metadata {
		if _, taken := m.b.opts.Metadata[name]; newest || !taken {
			if err := m.b.setMetadata(name, value); err != nil {
				return err
			}
		}
	}
	return nil
}
