package sweep

import (
	"bufio"
	"cmp"
	"context"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/app/method"
)

// codeWithCsiss encodes the song to a file and decodes that, as the two commands would.
func (j *jobRun) codeWithCsiss() ([]*audio.Clip, error) {
	encodersShare := 0.8 // of the job's time, roughly
	if j.setting.Method == CS || j.setting.Method == Live {
		encodersShare = 0.02
	}
	file, err := os.Create(j.newPath(".csiss"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	header, err := j.encode(file, func(done float64) { j.progress(encodersShare * done) })
	if err != nil {
		return nil, err
	}
	return j.decode(file, header, func(done float64) { j.progress(encodersShare + (1-encodersShare)*done) })
}

func (j *jobRun) encode(file *os.File, progress func(float64)) (header *bitstream.Header, err error) {
	options := encoder.Options{Rate: j.setting.Rate, Seed: j.setting.Seed, Threads: 1, Progress: progress, Notice: j.notice}
	if options.Method, err = j.setting.encoderMethod(); err != nil {
		return nil, err
	}
	if options.Version, err = bitstream.VersionNumbered(cmp.Or(j.setting.StreamVersion, bitstream.Version1.Number())); err != nil {
		return nil, err
	}
	if j.setting.Step > 0 && j.setting.Rate == 0 {
		// The step alone sets the size, and that this is under the rate is no news.
		options.Rate, options.Notice = encoder.MaxRate, nil
	}
	err = timed(&j.result.EncodeSeconds, func() error {
		buffered := bufio.NewWriter(file)
		var encoded encoder.Result
		if j.setting.Method == Live {
			encoded, err = j.encodeLive(buffered, options)
		} else {
			encoded, err = encoder.Encode(j.ctx, buffered, j.song, options)
		}
		header = encoded.Header
		return cmp.Or(err, buffered.Flush())
	})
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	j.result.Bytes = info.Size()
	return header, nil
}

func (s Setting) encoderMethod() (encoder.Method, error) {
	if s.Method == Live {
		return encoder.CS{}, nil
	}
	var model classic.Settings
	if s.Components > 0 {
		model = classic.Paper()
		model.Components, model.FactorStep = s.Components, cmp.Or(s.Step, model.FactorStep)
	}
	tune, err := method.TuningNamed(cmp.Or(s.Tune, defaultTune))
	if err != nil {
		return nil, err
	}
	return method.New(s.Method, method.Settings{
		CS:    encoder.CS{Bits: s.Bits, SamplesPerSecond: s.RawRate * 1000 / float64(max(s.Bits, 1))},
		Coded: classic.Coded{Settings: model, GaussianResidual: s.Components > 0, Tune: tune},
	})
}

func (j *jobRun) decode(file *os.File, header *bitstream.Header, progress func(float64)) (_ []*audio.Clip, err error) {
	options := decoder.Options{Threads: 1, Progress: progress, Notice: j.notice}
	if j.setting.Preset != "" {
		if options.Preset, err = recovery.ParsePreset(j.setting.Preset); err != nil {
			return nil, err
		}
	}
	if options.Algorithm, err = j.algorithm(header); err != nil {
		return nil, err
	}
	mixture, err := j.mixture()
	if err != nil {
		return nil, err
	}
	// An open-ended stream keeps no stem's own shape.
	rateOf, given := ownRate, make([]int64, len(j.stems))
	if header.OpenEnded() {
		rateOf = j.mixtureRate
	}
	wavs, err := j.createWAVs(rateOf)
	if err != nil {
		return nil, err
	}
	err = timed(&j.result.DecodeSeconds, func() error {
		stream, err := decoder.Open(j.ctx, file.Name())
		if err != nil {
			return err
		}
		defer stream.Close()
		return stream.Decode(j.ctx, mixture, func(stem int, samples [][]float32) error {
			if stem == len(wavs) {
				return nil // the residual is no stem
			}
			if start := given[stem]; header.OpenEnded() {
				given[stem] += int64(len(samples[0]))
				samples = j.ownPart(j.stems[stem], samples, start)
			}
			return wavs[stem].Write(samples)
		}, options)
	})
	if err != nil {
		return nil, err
	}
	estimates, err := j.reopen(wavs...)
	if err != nil {
		return nil, err
	}
	return j.resample(estimates, ownRate)
}

func (j *jobRun) algorithm(header *bitstream.Header) (recovery.Algorithm, error) {
	switch j.setting.Decoder {
	case "":
		return nil, nil
	case Oracle:
		truth, err := j.resample(j.stems, j.mixtureRate)
		return oracle{j.workspace, truth, header.Basis}, err
	}
	return external.AlgorithmNamed(j.setting.Decoder, nil)
}

// oracle hands the true stems to [ntf.Oracle], which uses only their spectrograms.
type oracle struct {
	workspace *workspace
	truth     []*audio.Clip
	basis     bitstream.Basis
}

func (oracle) Name() string        { return Oracle }
func (oracle) Description() string { return "ntf, given the true spectrograms" }

func (o oracle) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	truth, err := o.workspace.readSpread(o.truth, problem.Start, problem.Frames())
	if err != nil {
		return nil, err
	}
	for _, stem := range truth {
		o.basis.Rotate(stem)
	}
	if len(truth) < len(problem.Sources) {
		truth = append(truth, residual(problem.Mixture, truth))
	}
	return ntf.Oracle(ctx, problem, truth)
}
