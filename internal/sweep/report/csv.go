package report

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/sweep"
)

const settingColumns = "song,method,decoder,preset,rate,bits,raw_rate,components,step,seed"

// lastColumns end both files, so that those before them keep their places.
const lastColumns = ",label,tune,stream_version,solo_two_f,solo_odg,minus_one_two_f,minus_one_odg"

// resultsCSV has a row for each job.
func resultsCSV(results []sweep.Result) []byte {
	rows := []string{settingColumns + ",seconds,stems,bytes,kbps,sdr,bss_sdr,encode_seconds,decode_seconds" + lastColumns}
	for _, r := range results {
		rows = append(rows, strings.Join(append(settingCells(r),
			figure(r.Seconds), strconv.Itoa(len(r.Stems)), strconv.FormatInt(r.Bytes, 10), figure(r.Kbps),
			figure(r.SDR), optional(r.BSSSDR), figure(r.EncodeSeconds), figure(r.DecodeSeconds), lastCells(r, r.Solo, r.MinusOne)), ","))
	}
	return []byte(strings.Join(rows, "\n") + "\n")
}

// stemsCSV has a row for each stem of each job.
func stemsCSV(results []sweep.Result) []byte {
	rows := []string{settingColumns + ",kbps,stem,silent,sdr,si_sdr,bss_sdr,bss_isr,bss_sir,bss_sar,bss_sources_sdr,bss_sources_sir,bss_sources_sar" + lastColumns}
	for _, r := range results {
		for _, stem := range r.Stems {
			scores := make([]string, 9)
			if !stem.Silent {
				scores[0], scores[1] = figure(stem.SDR), figure(stem.SISDR)
			}
			if bss := stem.Images; bss != nil {
				copy(scores[2:], []string{score(bss.SDR), score(bss.ISR), score(bss.SIR), score(bss.SAR)})
			}
			if bss := stem.Sources; bss != nil {
				copy(scores[6:], []string{score(bss.SDR), score(bss.SIR), score(bss.SAR)})
			}
			rows = append(rows, strings.Join(slices.Concat(settingCells(r),
				[]string{figure(r.Kbps), text(stem.Name), strconv.FormatBool(stem.Silent)}, scores, []string{lastCells(r, stem.Solo, stem.MinusOne)}), ","))
		}
	}
	return []byte(strings.Join(rows, "\n") + "\n")
}

// given is empty for a setting that does not apply.
func given(value float64) string {
	if value == 0 {
		return ""
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

func settingCells(r sweep.Result) []string {
	return []string{text(r.Song), text(r.Method), text(r.Decoder), text(r.Preset), given(r.Rate), given(float64(r.Bits)),
		given(r.RawRate), given(float64(r.Components)), given(r.Step), strconv.FormatUint(r.Seed, 10)}
}

func lastCells(r sweep.Result, solo, minusOne *evaluate.Perceptual) string {
	cells, scores := []string{text(r.Label), text(r.Tune), given(float64(r.StreamVersion))}, scoresOf(r.SDR, solo, minusOne)
	for _, m := range perceptual {
		cells = append(cells, score(m.of(scores)))
	}
	return strings.Join(cells, ",")
}

func score(value evaluate.Score) string { return value.Text(4, "") }

func figure(value float64) string { return score(evaluate.Score(value)) }

func optional(value *float64) string {
	if value == nil {
		return ""
	}
	return figure(*value)
}

// text returns a cell that a spreadsheet shows and does not compute. An
// apostrophe goes before what could begin a formula, and before an apostrophe,
// so that dropping the first one always gives the name back. encoding/csv would
// not quote a semicolon or a tab, at which some spreadsheets begin a new cell.
func text(cell string) string {
	if start := strings.TrimLeftFunc(cell, unicode.IsSpace); start != cell || strings.IndexAny(start, "=+-@'＝＋－＠") == 0 {
		cell = "'" + cell
	}
	if strings.ContainsAny(cell, "\",;\t\r\n ") {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return cell
}
