package beamidx

import (
	"bytes"
	"encoding/gob"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

// job is what every worker is told. It travels as a gob, which carries every option but Progress,
// including hashers and metadata that is not UTF-8.
type job struct {
	Folder  string
	Kind    format.Kind
	Shards  int
	Options shard.Options
}

// forLauncher returns the options less the temporary folder, which need only be on the workers.
func (j job) forLauncher() *shard.Options {
	j.Options.TempDir = ""
	return &j.Options
}

// task is a job as a worker runs it.
type task struct {
	plan   *shard.Plan
	folder folder
}

func newTask(encoded []byte) (task, error) {
	j, err := decode[job](encoded)
	if err != nil {
		return task{}, fmt.Errorf("the worker cannot read its job: %w", err)
	}
	plan, err := shard.NewPlan(j.Kind, j.Shards, &j.Options)
	return task{plan, folderAt(j.Folder, plan)}, err
}

func encode[T any](value T) ([]byte, error) {
	var b bytes.Buffer
	err := gob.NewEncoder(&b).Encode(value)
	return b.Bytes(), err
}

func decode[T any](b []byte) (value T, err error) {
	err = gob.NewDecoder(bytes.NewReader(b)).Decode(&value)
	return value, err
}
