package raw

// Advice is a way in which memory will be used. It is a hint: where a system has none to take, or
// refuses it, nothing happens.
type Advice uint8

// The advice that can be given.
const (
	Normal     Advice = iota // read ahead as the system sees fit
	Random                   // do not read ahead
	Sequential               // read far ahead
	WillNeed                 // start reading now
	HugePages                // use pages of 2 MiB
)
