package packing

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/quality"
	"github.com/csiss/csiss/internal/song"
)

// stages are the steps of a job, in order. One that does not apply to the job does nothing.
var stages = []stage{
	(*run).checkQuality,
	(*run).listInputs,
	(*run).reserveOutputs,
	(*run).openInputs,
	(*run).checkStemFiles,
	(*run).chooseTags,
	(*run).planMixture,
	(*run).joinEarly,
	(*run).fitToMaster,
	(*run).settleStems,
	(*run).writeStems,
	(*run).keepStream,
	(*run).surveyStems,
	(*run).makeFile,
	(*run).writePlainMixture,
	(*run).deliver,
}

// makeFile has these steps. To reach a quality, it takes them several times.
var (
	mixing = []stage{(*run).codeMixture, (*run).hearMixture}
	coding = []stage{(*run).encodeStems, (*run).embedStream, (*run).checkPacked, (*run).scoreStems}
)

type stage = func(*run, context.Context) error

// run is a job under way. Each field names the stage that sets it.
type run struct {
	Job
	report Report

	export  *song.Export     // listInputs; nil for Job.Song
	outputs *outfile.Set     // reserveOutputs: files that appear together, once all is done
	out     io.Writer        // reserveOutputs
	mixOut  io.Writer        // reserveOutputs, for Job.WriteMix
	song    song.Opened      // openInputs; fitToMaster replaces its stems
	survey  *quality.Survey  // surveyStems, for csiss pack
	sample  quality.Sample   // surveyStems: where the song is scored
	scores  []quality.Scores // scoreStems

	hasResidual bool // fitToMaster: the master holds something that is in no stem
	isRehearsal bool // makeFile: the song is an excerpt, on which settings are tried
	isJoined    bool // joinEarly or settleStems: the groups are made

	// The rest is for Job.Embed alone.
	carrier  *io.SectionReader // the audio file without the stream: planMixture if it is the master's own, else codeMixture
	isCopied bool              // planMixture: the carrier is the master's own file
	gain     float64           // codeMixture: by which it was turned down to fit
	decoded  *audio.Clip       // hearMixture: the carrier's samples
	stream   *io.SectionReader // keepStream or encodeStems
	isKept   bool              // keepStream: the stream is that of the input
	packed   *io.SectionReader // embedStream: the finished file, which nobody can see yet
	decoder  *decoder.Song     // checkPacked: that file, opened and aligned for scoring

	cleanups []func()
}

// Run does the job. After an error no output file exists, and the report holds what was known by then.
func (j Job) Run(ctx context.Context) (Report, error) { return j.run(ctx, stages...) }

func (j Job) run(ctx context.Context, stages ...stage) (Report, error) {
	r := &run{Job: j}
	r.Embed, r.WriteMix = r.own(j.Embed), r.own(j.WriteMix)
	defer r.close()
	err := r.do(ctx, stages...)
	return r.report, err
}

func (r *run) do(ctx context.Context, stages ...stage) error {
	for _, stage := range stages {
		if err := stage(r, ctx); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) close() {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.cleanups = nil
}

// own returns a copy of a file's description that the stages may change, and that reports to the run.
func (r *run) own(file *song.MixtureFile) *song.MixtureFile {
	if file == nil {
		return nil
	}
	own := *file
	own.Notice, own.Progress = r.notice, r.progress("writing the mixture")
	return &own
}

// atEnd has a function called when the run is over, as defer would.
func (r *run) atEnd(cleanup func()) { r.cleanups = append(r.cleanups, cleanup) }

func (r *run) notice(message string) {
	r.report.Notices = append(r.report.Notices, message)
	if r.Notice != nil {
		r.Notice(message)
	}
}

// progress returns the function that a piece of work tells how much of it is done.
func (r *run) progress(work string) func(done float64) {
	return func(done float64) {
		if r.Progress != nil {
			r.Progress(work, done)
		}
	}
}

// spool returns all that write writes. It lies in a temporary file until the run is over.
func (r *run) spool(write func(*os.File) error) (*io.SectionReader, error) {
	file, err := outfile.Temporary()
	if err != nil {
		return nil, fmt.Errorf("embedding needs a temporary file (TMPDIR names the folder): %w", err)
	}
	r.atEnd(func() { file.Close() })
	if err := write(file); err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekEnd)
	return io.NewSectionReader(file, 0, size), err
}

// whole returns a reader of its own for a file, from the start.
func whole(file *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(file, 0, file.Size())
}
