package sweep

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// codeWithOpus codes each stem alone. Our decoders have the mixture, so to be
// fair this one uses it too: what the decoded stems miss of it is shared out
// among them by their power.
func (j *jobRun) codeWithOpus() ([]*audio.Clip, error) {
	var decoded []*audio.Clip
	for i, stem := range j.stems {
		clip, err := j.throughOpus(stem)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", stem.Name, err)
		}
		decoded = append(decoded, clip)
		j.progress(0.9 * float64(i+1) / float64(len(j.stems)))
	}
	plain, err := j.resample(decoded, ownRate)
	if err != nil {
		return nil, err
	}
	if exact, err := j.mixtureIsSum(); err != nil {
		return nil, err
	} else if !exact {
		j.notice("the mixture is not the sum of the stems, so Opus makes no use of it")
		return plain, nil
	}
	j.plainOpus = plain
	stft := j.newSTFT()
	return j.separate(decoded, func(mixture [][]float32, stems [][][]float32) [][][]float32 {
		for j, missed := range wienerSplit(stft, residual(mixture, stems), stems) {
			for channel, samples := range stems[j] {
				kernel.Add(samples, samples, missed[channel])
			}
		}
		return stems
	})
}

// preferByEar takes the solo scores, and the minus-one scores, of plain Opus where
// the 2f-model likes them better. The mixture raises Opus's SDR, but leaves traces
// of the other stems, which can cost a solo stem over ten points.
func preferByEar(scores *evaluate.Report, plain evaluate.Report) {
	if plain.Solo.TwoF > scores.Solo.TwoF {
		scores.Solo = plain.Solo
		for i := range scores.Stems {
			scores.Stems[i].Solo = plain.Stems[i].Solo
		}
	}
	if plain.MinusOne != nil && plain.MinusOne.TwoF > scores.MinusOne.TwoF {
		scores.MinusOne = plain.MinusOne
		for i := range scores.Stems {
			scores.Stems[i].MinusOne = plain.Stems[i].MinusOne
		}
	}
}

func (j *jobRun) throughOpus(stem *audio.Clip) (*audio.Clip, error) {
	if stem.Frames == 0 {
		return stem, nil
	}
	plain, err := j.copyToWAV(stem.SampleRate, stem.Channels, stem.Frames, stem.ReadAt)
	if err == nil {
		err = plain.Close()
	}
	if err != nil {
		return nil, err
	}
	coded, decoded := j.newPath(".opus"), j.newPath(".wav")
	// The longest frames and no padding suit low rates. A fixed serial number makes runs repeat.
	if err := j.run(&j.result.EncodeSeconds, "opusenc", "--quiet", "--music", "--padding", "0", "--framesize", "60", "--serial", "1",
		"--bitrate", strconv.FormatFloat(j.setting.Rate, 'f', -1, 64), plain.file.Name(), coded); err != nil {
		return nil, err
	}
	info, err := os.Stat(coded)
	if err != nil {
		return nil, err
	}
	j.result.Bytes += info.Size()
	rate := min(max(stem.SampleRate, 8000), 192000) // what opusdec can give
	if err := j.run(&j.result.DecodeSeconds, "opusdec", "--quiet", "--float", "--rate", strconv.Itoa(rate), coded, decoded); err != nil {
		return nil, err
	}
	return j.keep(audio.OpenClip(j.ctx, decoded))
}

func (j *jobRun) run(seconds *float64, program string, args ...string) error {
	return timed(seconds, func() error {
		if out, err := exec.CommandContext(j.ctx, program, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w: %s", program, err, bytes.TrimSpace(out))
		}
		return nil
	})
}

// mixtureIsSum tells whether the stems add up to the mixture, far more nearly than Opus will.
func (w *workspace) mixtureIsSum() (bool, error) {
	const leastDB = 45
	if w.song.Mixture == nil {
		return true, nil
	}
	stems, err := w.resample(w.stems, w.mixtureRate)
	if err != nil {
		return false, err
	}
	var meter metrics.Meter
	err = w.eachBlock(w.mixer.Frames, func(start int64, frames int) error {
		blocks, err := w.readSpread(append(stems, w.song.Mixture), start, frames)
		if err != nil {
			return err
		}
		for channel, mixture := range blocks[len(stems)] {
			sum := blocks[0][channel]
			for _, stem := range blocks[1:len(stems)] {
				kernel.Add(sum, sum, stem[channel])
			}
			meter.Add(mixture, sum)
		}
		return nil
	})
	return meter.SDR() >= leastDB, err
}
