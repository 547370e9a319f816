package packing

import "slices"

// fork returns a copy of the run that can go on by itself. Its notices are held back, and its files last until it or the run is closed.
func (r *run) fork() *run {
	f := *r
	f.cleanups, f.Notice, f.report.Notices = nil, nil, slices.Clone(r.report.Notices)
	f.Embed = f.own(r.Embed)
	r.atEnd(f.close)
	return &f
}

// adopt makes a fork's work the run's own, and tells the notices that it held back.
func (r *run) adopt(f *run) {
	own := *r
	*r = *f
	r.Job, r.cleanups, r.report.Notices = own.Job, own.cleanups, own.report.Notices
	for _, message := range f.report.Notices[len(own.report.Notices):] {
		r.notice(message)
	}
}
