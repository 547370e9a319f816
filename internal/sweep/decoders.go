package sweep

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/app/external"
)

// labelledDecoder is an item of --decoders: DECODER, or LABEL=DECODER.
type labelledDecoder struct{ label, name string }

func parseDecoder(item string) (d labelledDecoder) {
	d.name = strings.TrimSpace(item)
	if label, name, found := strings.Cut(d.name, "="); found && !strings.HasPrefix(d.name, external.Prefix) {
		d = labelledDecoder{validText(strings.TrimSpace(label)), strings.TrimSpace(name)}
	}
	if !d.isProgram() {
		d.name = strings.ToLower(d.name)
	}
	return d
}

func (d labelledDecoder) isProgram() bool { return strings.HasPrefix(d.name, external.Prefix) }

func (d labelledDecoder) check() error {
	if d.name == Oracle {
		return nil
	}
	_, err := external.AlgorithmNamed(d.name, nil)
	if err != nil && !d.isProgram() {
		return fmt.Errorf("%w; a sweep also has %s", err, Oracle)
	}
	return err
}

// parseDecoders splits a list at its commas. Within an exec: command, a comma
// splits only outside quotes and before another decoder, so that arguments may have them.
func parseDecoders(list string) (decoders []labelledDecoder) {
	pieces, err := csv.NewReader(strings.NewReader(list)).Read() // an item may be in double quotes, as in the other lists
	if err != nil || strings.ContainsAny(list, "\r\n") {
		pieces = strings.Split(list, ",")
	}
	var items []string
	for _, piece := range pieces {
		last, next := len(items)-1, parseDecoder(piece)
		if last >= 0 && parseDecoder(items[last]).isProgram() && (external.HasOpenQuote(items[last]) || !next.isProgram() && next.check() != nil) {
			items[last] += "," + piece
		} else {
			items = append(items, piece)
		}
	}
	for _, item := range items {
		decoders = append(decoders, parseDecoder(item))
	}
	return decoders
}

func (p Plan) decoders() (all []labelledDecoder) {
	for _, list := range p.Decoders {
		if list != "" {
			all = append(all, parseDecoders(list)...)
		}
	}
	return all
}

// checkDecoders also refuses labels that would merge two curves, or draw one twice.
func checkDecoders(decoders []labelledDecoder) error {
	var faults []error
	for i, d := range decoders {
		faults = append(faults, d.check())
		if slices.ContainsFunc(decoders[:i], func(other labelledDecoder) bool {
			return (other.name == d.name) != (cmp.Or(other.label, other.name) == cmp.Or(d.label, d.name))
		}) {
			faults = append(faults, fmt.Errorf("--decoders %q: each decoder needs one label, and each label one decoder", cmp.Or(d.label, d.name)))
		}
	}
	return errors.Join(faults...)
}
