// Package dovetail is an immutable index file: a writer packs keys once, and a reader maps the file and
// answers lookups with no copy and no allocation. This package has no code. Most programs need two others:
//
//   - [github.com/dovetail/dovetail/writer] builds a file, and merges files.
//   - [github.com/dovetail/dovetail/mmapidx] opens a file by its path, or several as one stack.
//
// The rest are for particular needs:
//
//   - [github.com/dovetail/dovetail/reader] reads a []byte, such as an embedded file, or an
//     io.ReaderAt. It also documents each lookup in full.
//   - [github.com/dovetail/dovetail/shard] writes and reads one index as a folder of files.
//   - [github.com/dovetail/dovetail/remote] reads a file or a folder at a URL.
//   - [github.com/dovetail/dovetail/keyhash] chooses or trains the hash of keys.
//   - [github.com/dovetail/dovetail/format] has the kinds, limits and errors that all of them
//     share, and a glossary.
//
// The command idxtool, in cmd/idxtool, builds and queries files from a shell. The module beamidx builds
// a folder on Apache Beam.
package dovetail
