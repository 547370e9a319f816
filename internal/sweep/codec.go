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
func (t *trial) codeWithCsiss() ([]*audio.Clip, error) {
	encodersShare := 0.8 // of the job's time, roughly
	if t.setting.Method == CS {
		encodersShare = 0.02
	}
	file, err := os.Create(t.newPath(".csiss"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	header, err := t.encode(file, func(done float64) { t.progress(encodersShare * done) })
	if err != nil {
		return nil, err
	}
	return t.decode(file, header, func(done float64) { t.progress(encodersShare + (1-encodersShare)*done) })
}

func (t *trial) encode(file *os.File, progress func(float64)) (header *bitstream.Header, err error) {
	options := encoder.Options{Rate: t.setting.Rate, Seed: t.setting.Seed, Threads: 1, Progress: progress, Notice: t.notice}
	if options.Method, err = t.setting.encoderMethod(); err != nil {
		return nil, err
	}
	if t.setting.Step > 0 && t.setting.Rate == 0 {
		// The step alone sets the size, and that this is under the rate is no news.
		options.Rate, options.Notice = encoder.MaxRate, nil
	}
	err = timed(&t.result.EncodeSeconds, func() error {
		buffered := bufio.NewWriter(file)
		encoded, err := encoder.Encode(t.ctx, buffered, t.song, options)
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
	t.result.Bytes = info.Size()
	return header, nil
}

func (s Setting) encoderMethod() (encoder.Method, error) {
	var model classic.Settings
	if s.Components > 0 {
		model = classic.Paper()
		model.Components, model.FactorStep = s.Components, cmp.Or(s.Step, model.FactorStep)
	}
	return method.New(s.Method, method.Settings{
		CS:    encoder.CS{Bits: s.Bits, SamplesPerSecond: s.RawRate * 1000 / float64(max(s.Bits, 1))},
		Coded: classic.Coded{Settings: model, GaussianResidual: s.Components > 0},
	})
}

func (t *trial) decode(file *os.File, header *bitstream.Header, progress func(float64)) (_ []*audio.Clip, err error) {
	options := decoder.Options{Threads: 1, Progress: progress, Notice: t.notice}
	if t.setting.Preset != "" {
		if options.Preset, err = recovery.ParsePreset(t.setting.Preset); err != nil {
			return nil, err
		}
	}
	if options.Algorithm, err = t.algorithm(header); err != nil {
		return nil, err
	}
	mixture, err := t.mixture()
	if err != nil {
		return nil, err
	}
	takes, err := t.newTakes(ownRate)
	if err != nil {
		return nil, err
	}
	err = timed(&t.result.DecodeSeconds, func() error {
		stream, err := decoder.Open(t.ctx, file.Name())
		if err != nil {
			return err
		}
		defer stream.Close()
		return stream.Decode(t.ctx, mixture, func(stem int, samples [][]float32) error {
			if stem == len(takes) {
				return nil // the residual is no stem
			}
			return takes[stem].Write(samples)
		}, options)
	})
	if err != nil {
		return nil, err
	}
	return t.playBack(takes...)
}

func (t *trial) algorithm(header *bitstream.Header) (recovery.Algorithm, error) {
	switch t.setting.Decoder {
	case "":
		return nil, nil
	case Oracle:
		truth, err := t.resample(t.stems, t.mixtureRate)
		return oracle{t.studio, truth, header.Basis}, err
	}
	return external.AlgorithmNamed(t.setting.Decoder, nil)
}

// oracle hands the true stems to [ntf.Oracle], which uses only their spectrograms.
type oracle struct {
	studio *studio
	truth  []*audio.Clip
	basis  bitstream.Basis
}

func (oracle) Name() string        { return Oracle }
func (oracle) Description() string { return "ntf, given the true spectrograms" }

func (o oracle) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	truth, err := o.studio.readSpread(o.truth, problem.Start, problem.Frames())
	if err != nil {
		return nil, err
	}
	for _, stem := range truth {
		o.basis.Rotate(stem)
	}
	if len(truth) < len(problem.Sources) {
		truth = append(truth, leftover(problem.Mixture, truth))
	}
	return ntf.Oracle(ctx, problem, truth)
}
