package container

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
)

// StemNames returns the names in a Native Instruments stem file, whose first
// sound track is the master and whose others are those stems. For any other
// file it returns nil.
func StemNames(file *io.SectionReader) ([]string, error) {
	if !hasAt(bytesAt(file, 0, 8), 4, "ftyp") {
		return nil, nil
	}
	description := load(descend(file, "moov", "udta", "stem"))
	if len(description) == 0 {
		return nil, nil
	}
	var parsed struct{ Stems []struct{ Name string } }
	if err := json.Unmarshal(bytes.Trim(description, "\x00"), &parsed); err != nil {
		return nil, fmt.Errorf("the file is damaged: its list of stems cannot be read: %w", err)
	}
	var names []string
	for _, stem := range parsed.Stems {
		names = append(names, stem.Name)
	}
	return names, nil
}
