module github.com/csiss/csiss/internal/dsp/kernel/generate

go 1.26.0
