package shard

import (
	"slices"

	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/reader"
)

// Manifest returns the manifest by which the folder was opened.
func (f *folder) Manifest() Manifest { return f.manifest }

// Metadata returns what the writer was given as its Metadata option.
func (f *folder) Metadata() (map[string]string, error) {
	first, err := f.file(0)
	if err != nil {
		return nil, err
	}
	metadata, err := first.Metadata()
	delete(metadata, rules.ShardLabel)
	delete(metadata, rules.ManifestLabel)
	return metadata, f.blame(0, err)
}

// Len returns the number of distinct keys that a lookup finds, in all shards. For a folder that was
// opened through an [Opener], see OpenShards.
func (f *folder) Len() (keys uint64) {
	for _, file := range f.reachable() {
		if file != nil {
			keys += file.Len()
		}
	}
	return keys
}

// Shards describes each shard. It works after Close. It reads nothing, unless the folder was opened
// through an [Opener]: see OpenShards.
func (f *folder) Shards() []reader.Info {
	infos := make([]reader.Info, f.part.Shards())
	for shard, file := range f.reachable() {
		if file != nil {
			infos[shard] = file.Info()
		}
	}
	return infos
}

// Info describes the folder as if it were one file. Counts are totals, and widths the largest of
// any shard. ID is the manifest's Build, and Hasher the partition's. Sections are added up by name,
// with one more for the manifest, and laid end to end. It reads what Shards does.
func (f *folder) Info() reader.Info {
	shards := f.Shards()
	first := shards[max(slices.IndexFunc(shards, func(s reader.Info) bool { return s.FileBytes > 0 }), 0)] // that is open
	manifestLen := int64(len(f.manifest.Bytes()))
	sum := reader.Info{
		Kind: f.manifest.Kind, Version: first.Version, FileBytes: manifestLen, ID: f.manifest.Build,
		Sections: []reader.Section{{Name: "manifest", Bytes: manifestLen}},
		Layout:   first.Layout, Compression: first.Compression,
		FingerprintBits: first.FingerprintBits, FalsePositiveRate: first.FalsePositiveRate,
	}
	if first.Hasher != nil {
		sum.Hasher = f.part.Hasher()
	}
	var alone float64
	for _, s := range shards {
		sum.Keys += s.Keys
		sum.FileBytes += s.FileBytes
		sum.Records += s.Records
		sum.Tombstones += s.Tombstones
		sum.KeyBytes += s.KeyBytes
		sum.ValueBytes += s.ValueBytes
		sum.CellBytes, sum.KeyBits, sum.ValueBits = max(sum.CellBytes, s.CellBytes), max(sum.KeyBits, s.KeyBits), max(sum.ValueBits, s.ValueBits)
		sum.HasValues = sum.HasValues || s.HasValues
		sum.Compact = sum.Compact || s.Compact
		alone += s.Alpha * float64(s.Keys)
		for _, section := range s.Sections {
			i := slices.IndexFunc(sum.Sections, func(s reader.Section) bool { return s.Name == section.Name })
			if i < 0 {
				i, sum.Sections = len(sum.Sections), append(sum.Sections, reader.Section{Name: section.Name})
			}
			sum.Sections[i].Bytes += section.Bytes
		}
	}
	if sum.Alpha = first.Alpha; sum.Keys > 0 {
		sum.Alpha = alone / float64(sum.Keys)
	}
	for i, before := range sum.Sections[:len(sum.Sections)-1] {
		sum.Sections[i+1].Offset = sum.Sections[i].Offset + before.Bytes
	}
	return sum
}
