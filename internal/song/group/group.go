// Package group joins stems by their names, for the flag --group NAME=PATTERN.
//
// A pattern is one or more alternatives, parted by |. An alternative matches a stem whose name has
// it as whole words, whatever their case, accents and separators: "kick" matches "01_Kick In" and
// "kick2", but not "sidekick". In it, * stands for any text and ? for one letter or digit.
package group

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/song/naming"
)

// Rule is one --group.
type Rule struct {
	Name, Pattern string
	alternatives  *regexp.Regexp // for words that are run together
}

// Parse reads the values of --group.
func Parse(values []string) ([]Rule, error) {
	var rules []Rule
	for _, value := range values {
		name, pattern, _ := strings.Cut(value, "=")
		var alternatives []string
		for alternative := range strings.SplitSeq(pattern, "|") {
			if expression := translate(alternative); expression != "" {
				alternatives = append(alternatives, expression)
			}
		}
		if name = strings.TrimSpace(name); name == "" || alternatives == nil {
			return nil, fmt.Errorf("%q is not a name and the stems that it joins: give a name as in --group 'drums=kick|snare|tom*'", value)
		}
		expression, err := regexp.Compile("^(?:" + strings.Join(alternatives, "|") + ")$")
		if err != nil {
			return nil, fmt.Errorf("--group %s: %w", name, err)
		}
		rules = append(rules, Rule{name, pattern, expression})
	}
	return rules, nil
}

var literalText = regexp.MustCompile(`[^*?]+`)

// translate returns an alternative as a regular expression. Words hold nothing that needs quoting.
func translate(alternative string) string {
	squeezed := literalText.ReplaceAllStringFunc(alternative, func(text string) string { return strings.Join(naming.Words(text), "") })
	return strings.NewReplacer("*", ".*", "?", ".").Replace(squeezed)
}

// Matches tells whether the rule's pattern takes in a stem.
func (r Rule) Matches(stem string) bool {
	words := naming.Words(stem)
	for first := range words {
		for last := first; last < len(words); last++ {
			if r.alternatives.MatchString(strings.Join(words[first:last+1], "")) {
				return true
			}
		}
	}
	return len(words) == 0 && r.alternatives.MatchString("")
}

// Group is a stem of the result.
type Group struct {
	Name    string
	Members []int // indices of the stems that it is the sum of, rising
	Ruled   bool  // false for a stem that no rule took, and that stays as it was
}

// Apply puts each stem in exactly one group: that of the first rule that matches it, or else that
// which has its name, or else one of its own. Groups stand where their first members did.
//
// A rule that matches no stem is surely a slip, and an error. The groups are returned even then.
func Apply(rules []Rule, stems []string) (groups []Group, err error) {
	used := make([]bool, len(rules))
	for i, stem := range stems {
		rule := slices.IndexFunc(rules, func(r Rule) bool { return r.Matches(stem) })
		if rule >= 0 {
			used[rule] = true
		} else if rule = slices.IndexFunc(rules, func(r Rule) bool { return strings.EqualFold(r.Name, stem) }); rule < 0 {
			groups = append(groups, Group{Name: stem, Members: []int{i}})
			continue
		}
		name := rules[rule].Name
		if at := slices.IndexFunc(groups, func(g Group) bool { return g.Ruled && strings.EqualFold(g.Name, name) }); at >= 0 {
			groups[at].Members = append(groups[at].Members, i)
		} else {
			groups = append(groups, Group{Name: name, Members: []int{i}, Ruled: true})
		}
	}
	if i := slices.Index(used, false); i >= 0 {
		why := "no stem matches"
		if slices.ContainsFunc(stems, rules[i].Matches) {
			why = "an earlier --group takes every stem that matches"
		}
		err = fmt.Errorf("--group %s: %s %q; the stems are %s", rules[i].Name, why, rules[i].Pattern, strings.Join(stems, ", "))
	}
	return groups, err
}
