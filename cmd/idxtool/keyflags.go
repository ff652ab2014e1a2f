package main

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
)

// keyFlags say how the keys and the integers of an input are spelled.
type keyFlags struct {
	form      keys.Form
	thousands string
}

func (f *keyFlags) add(cmd *cobra.Command) {
	wordFlag(cmd, &f.form.Type, "key-type", "text hex int ip", "text (the default), or hex, int or ip, which\nare stored in binary, in their natural order")
	cmd.Flags().BoolVar(&f.form.Fold, "fold", false, "keys match in any letter case")
	cmd.Flags().StringVar(&f.thousands, "thousands", "", "integers may have `MARK` between thousands")
}

// appendStored appends what an index stores for the key spelled text.
func (f *keyFlags) appendStored(dst, text []byte) ([]byte, error) {
	if f.form.Type == keys.Int && f.thousands != "" && input.ThousandsMark(unsigned(text)) == f.thousands {
		text = bytes.ReplaceAll(text, []byte(f.thousands), nil)
	}
	stored, err := f.form.AppendStored(dst, text)
	if err == nil && len(stored)-len(dst) > format.MaxKeyLen {
		err = fmt.Errorf("%s is longer than the limit of 1 MiB once it is folded", display.Quote(text))
	}
	return stored, err
}

func unsigned(number []byte) []byte { return bytes.TrimLeft(number, "+-") }

// keyArguments reads the keys that are asked of an index, and spells those that it gives back.
type keyArguments struct {
	keys.Form
	hex bool // text keys are given in hex
}

// newKeyArguments takes the --hex of get or dump.
func newKeyArguments(ix *index, hex bool) (keyArguments, error) {
	form, err := ix.keyForm()
	switch {
	case err != nil, !hex:
	case ix.info.Kind == format.IntMap:
		err = errors.New("the keys of an intmap are integers: leave --hex out, and write hex as 0xff")
	case form.Type == keys.Int, form.Type == keys.IP:
		err = fmt.Errorf("%s has %v, and reads them with no flag: leave --hex out", ix.name, form)
	}
	return keyArguments{form, hex && form.Type == keys.Text}, err
}

// appendStored appends what the index stores for the key that was typed.
func (k keyArguments) appendStored(dst, typed []byte) (_ []byte, err error) {
	start := len(dst)
	if k.hex {
		if dst, err = fromHex(dst, typed); err != nil || k.Verbatim() {
			return dst, err
		}
		dst, typed = dst[:start], bytes.Clone(dst[start:])
	}
	if dst, err = k.AppendStored(dst, typed); err != nil {
		return nil, input.Refuse("the index has %v, and the key %v", k.Form, err)
	}
	return dst, nil
}

// fromHex decodes a key that was given with --hex.
func fromHex(dst, text []byte) ([]byte, error) {
	digits := text
	if len(text) >= 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		digits = text[2:]
	}
	dst, err := hex.AppendDecode(dst, digits)
	if err != nil {
		return nil, input.Refuse("%s is not hex: --hex takes two digits for each byte, such as 00ff", display.Quote(text))
	}
	return dst, nil
}
