// Command bench measures speed, memory and quality, each beside a peer in the same run.
// Run it with `make bench`.
package main

import "github.com/csiss/csiss/internal/dev/experiment"

// topics gets each entry from the init function of that topic's file.
var topics = map[string]experiment.Topic{}

func main() { experiment.Main("bench", topics) }
