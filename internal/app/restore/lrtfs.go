package restore

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/restore/lrtfs"
)

// runLRTFS is [Request.run], for work that takes the options with the request's threads and progress bar.
func (r Request) runLRTFS(ctx context.Context, label string, options lrtfs.Options, work func(*job, lrtfs.Options) error) error {
	return r.run(ctx, label, func(j *job) error {
		options.Threads, options.Progress = r.Threads, j.progress.Set
		return work(j, options)
	})
}

func componentName(k int) string { return fmt.Sprintf("component%02d", k+1) }

// Components writes the recording's components and a picture of them, and prints their shares of the energy.
func Components(ctx context.Context, request Request, options lrtfs.Options) error {
	var factors lrtfs.Factors
	var names []string
	err := request.runLRTFS(ctx, "decomposing", options, func(j *job, options lrtfs.Options) (err error) {
		for k := range options.Rank {
			names = append(names, componentName(k))
		}
		picture, err := j.files.Create(request.path("factors.png"))
		if err != nil {
			return err
		}
		if err := j.create(append(names, "residual")...); err != nil {
			return err
		}
		if factors, err = lrtfs.Components(ctx, j.clip, options, j.write); err != nil {
			return err
		}
		png, err := factorsFigure(factors, j.clip.SampleRate).PNG()
		if err == nil {
			_, err = picture.Write(png)
		}
		return err
	})
	if err != nil {
		return err
	}
	total := math.SmallestNonzeroFloat64
	for _, energy := range factors.Energy {
		total += energy
	}
	for k, energy := range factors.Energy {
		request.say("%s.wav  %5.1f %% of the energy", names[k], 100*energy/total)
	}
	request.noticeLeftover(componentName(len(names)))
	return nil
}

// Layers writes the recording's tonal and transient layers.
func Layers(ctx context.Context, request Request, options lrtfs.Options) error {
	return request.runLRTFS(ctx, "splitting", options, func(j *job, options lrtfs.Options) error {
		if err := j.create("tonal", "transient", "residual"); err != nil {
			return err
		}
		return lrtfs.Layers(ctx, j.clip, options, func(tonal, transient, residual [][]float32) error {
			return j.write([][][]float32{tonal, transient, residual})
		})
	})
}

// Recover writes the recording as recovered from random measurements of it, and prints the SNR.
func Recover(ctx context.Context, request Request, sensing lrtfs.Sensing, prior lrtfs.Prior, options lrtfs.Options) error {
	var snr float64
	err := request.runLRTFS(ctx, "recovering", options, func(j *job, options lrtfs.Options) (err error) {
		if err := j.create(); err != nil {
			return err
		}
		snr, err = lrtfs.SenseAndRecover(ctx, j.clip, sensing, prior, options, j.writeOnly)
		return err
	})
	if err == nil {
		request.say("SNR %.2f dB from %.12g %% measurements, with %v", snr, 100*sensing.Share, prior)
	}
	return err
}
