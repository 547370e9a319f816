// Command paper redraws the papers' experiments on our corpora.
// Run it with `make paper`.
package main

import "github.com/csiss/csiss/internal/dev/experiment"

// topics gets each entry from the init function of that topic's file.
var topics = map[string]experiment.Topic{}

func main() { experiment.Main("paper", topics) }
