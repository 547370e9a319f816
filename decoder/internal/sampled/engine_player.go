//go:build player

package sampled

// The player's page refuses a cs stream on opening it, so its WebAssembly is built without an algorithm.
func (m *method) chooseAlgorithm() {}
