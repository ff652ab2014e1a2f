package main

import (
	"fmt"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
)

// description is what inspect --json prints. Of the embedded parts, those that fit the kind are set.
type description struct {
	Kind      format.Kind `json:"kind"`
	Version   int         `json:"version"`
	Keys      uint64      `json:"keys"`
	FileBytes int64       `json:"file_bytes"`
	ID        string      `json:"id"`
	*mapDescription
	*locatorDescription
	KeyBits           *int                 `json:"key_bits,omitempty"`
	ValueBits         *int                 `json:"value_bits,omitempty"`
	FalsePositiveRate float64              `json:"false_positive_rate,omitempty"`
	BoundBits         float64              `json:"bound_bits,omitempty"`
	Compact           bool                 `json:"compact,omitempty"`
	KeyType           string               `json:"key_type,omitempty"`
	Fold              bool                 `json:"fold,omitempty"`
	Hash              hashDescription      `json:"hash"`
	Metadata          map[string]string    `json:"metadata"`
	Sections          []sectionDescription `json:"sections"`
	ShardScheme       string               `json:"shard_scheme,omitempty"`
	Shards            []shardDescription   `json:"shards,omitempty"`
}

type mapDescription struct {
	Layout      format.Layout      `json:"layout"`
	Compression format.Compression `json:"compression"`
	Records     uint64             `json:"records"`
	Tombstones  uint64             `json:"tombstones"`
	KeyBytes    uint64             `json:"key_bytes"`
	ValueBytes  uint64             `json:"value_bytes"`
}

type locatorDescription struct {
	HasValues       bool    `json:"has_values"`
	FingerprintBits int     `json:"fingerprint_bits"`
	Alpha           float64 `json:"alpha"`
	MixingBound     float64 `json:"mixing_bound_bits"`
	SamplingBound   float64 `json:"sampling_bound_bits"`
}

type hashDescription struct {
	Mode    string              `json:"mode"`
	Windows []windowDescription `json:"windows"`
}

type windowDescription struct {
	Offset int `json:"offset"`
	Width  int `json:"width"`
}

type sectionDescription struct {
	Name   string `json:"name"`
	Offset int64  `json:"offset"`
	Bytes  int64  `json:"bytes"`
}

type shardDescription struct {
	File      string          `json:"file"`
	Keys      uint64          `json:"keys"`
	FileBytes int64           `json:"file_bytes"`
	Hash      hashDescription `json:"hash"`
}

func describe(ix anyindex.Contents, metadata map[string]string, form keys.Form) *description {
	info := ix.Info()
	d := &description{Kind: info.Kind, Version: info.Version, Keys: info.Keys, FileBytes: info.FileBytes,
		ID: fmt.Sprintf("%016x", info.ID), FalsePositiveRate: info.FalsePositiveRate, Hash: hashOf(info.Hasher), Metadata: metadata,
		Compact: info.Compact, Fold: form.Fold}
	if form.Type != keys.Text {
		d.KeyType = form.Type.String()
	}
	if metadata == nil {
		d.Metadata = map[string]string{}
	}
	switch info.Kind {
	case format.Map:
		d.mapDescription = &mapDescription{info.Layout, info.Compression, info.Records, info.Tombstones, info.KeyBytes, info.ValueBytes}
	case format.IntMap:
		d.KeyBits, d.ValueBits = &info.KeyBits, &info.ValueBits
	case format.Locator:
		mixing, sampling := analysis.AlphaBounds(info.Alpha)
		d.ValueBits, d.locatorDescription = &info.ValueBits, &locatorDescription{info.HasValues, info.FingerprintBits, info.Alpha, mixing, sampling}
	case format.Filter:
		d.BoundBits = analysis.FilterBound(info.FalsePositiveRate)
	}
	for _, s := range info.Sections {
		d.Sections = append(d.Sections, sectionDescription(s))
	}
	if folder, ok := ix.(anyindex.Sharded); ok {
		manifest := folder.Manifest()
		d.ShardScheme = manifest.Partitioner.Scheme().String()
		for i, s := range folder.Shards() {
			d.Shards = append(d.Shards, shardDescription{manifest.FileName(i), s.Keys, s.FileBytes, hashOf(s.Hasher)})
		}
	}
	return d
}

// hashOf describes h. An intmap has no hasher, but scrambles the whole of a key.
func hashOf(h *keyhash.Hasher) hashDescription {
	d := hashDescription{Mode: "full", Windows: []windowDescription{}}
	if h != nil && h.Keyed() {
		d.Mode = "keyed"
	}
	if h != nil && h.Learned() {
		d.Mode = "learned"
		for _, w := range h.Windows() {
			d.Windows = append(d.Windows, windowDescription(w))
		}
	}
	return d
}
