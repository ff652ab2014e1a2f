// Package osmem tells the operating system how memory will be used. Advice is a hint: where a
// system has none to take, or refuses it, nothing happens.
package osmem

// Advice is a way in which memory will be used.
type Advice uint8

// The advice that can be given.
const (
	Random     Advice = iota // do not read ahead
	Sequential               // read far ahead
	WillNeed                 // start reading now
	HugePages                // use pages of 2 MiB
)
