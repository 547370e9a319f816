package payload

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A reader with the specification open finds each of its sections as a file, and no file holds anything else.
func TestFilesAreTheSectionsOfTheSpecification(t *testing.T) {
	specification, err := os.ReadFile("../../../docs/format-coded.md")
	if err != nil {
		t.Fatal(err)
	}
	var headings, named []string
	for _, match := range regexp.MustCompile(`(?m)^##+ (.*)$`).FindAllSubmatch(specification, -1) {
		headings = append(headings, strings.TrimSpace(string(match[1])))
	}
	files, _ := filepath.Glob("*.go")
	for _, file := range slices.DeleteFunc(files, func(file string) bool { return strings.HasSuffix(file, "_test.go") }) {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		line := regexp.MustCompile(`(?m)^// Specification: .*`).Find(source)
		if line == nil {
			t.Errorf(`%s has no comment of the form // Specification: "Heading".`, file)
		}
		for _, match := range regexp.MustCompile(`"(.*?)"`).FindAllSubmatch(line, -1) {
			if named = append(named, string(match[1])); !slices.Contains(headings, string(match[1])) {
				t.Errorf("%s names the section %s, which the specification lacks", file, match[0])
			}
		}
	}
	for _, heading := range headings {
		if !slices.Contains(named, heading) {
			t.Errorf("no file names the section %q", heading)
		}
	}
}
