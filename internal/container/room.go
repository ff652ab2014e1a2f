package container

// Room returns how many bytes of a file go to some params and to sections of the given lengths, with
// their padding and their entries in the table. It leaves out their checksums, a thousandth more.
func Room(params []byte, sections ...uint64) uint64 {
	room := uint64(len(params))
	for _, n := range sections {
		if n > 0 {
			room += n + -n%align + entryLen
		}
	}
	return room
}
