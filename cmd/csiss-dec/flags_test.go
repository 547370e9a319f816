package main

import "testing"

func TestParseTime(t *testing.T) {
	for text, want := range map[string]float64{"": 0, "90.5": 90.5, "1:30": 90, "1:02:03.5": 3723.5} {
		if got, err := parseTime("--from", text); err != nil || got != want {
			t.Errorf("%q: got %g, %v", text, got, err)
		}
	}
	for _, text := range []string{"-1", "-0:30", "nan", "inf", "1:75", "1:", "1:2:3:4", "1,5"} {
		if got, err := parseTime("--from", text); err == nil {
			t.Errorf("%q was read as %g", text, got)
		}
	}
}
