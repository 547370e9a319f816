package container

import (
	"errors"
	"fmt"
)

// MaxCover is the size of the largest cover, which is what a block of FLAC holds.
const MaxCover = 16_000_000

// CheckCover says why a kind of file cannot hold a cover, if it cannot.
func CheckCover(kind Kind, cover []byte) error {
	switch mediaType := ImageType(cover); {
	case mediaType == "":
		return errors.New("the cover is not a JPEG, PNG, GIF, BMP or WebP picture; save it as JPEG or PNG")
	case len(cover) > MaxCover:
		return fmt.Errorf("the cover is over the limit of %d MB; use a smaller picture", MaxCover/1_000_000)
	case kind == M4A && (mediaType == "image/gif" || mediaType == "image/webp"):
		return errors.New("M4A cannot hold a GIF or WebP cover; save it as JPEG or PNG")
	}
	return nil
}

// ImageType returns the media type of a cover, or "" if it is no image that
// players show. The content decides, since files often state the wrong type.
func ImageType(image []byte) string {
	switch {
	case hasAt(image, 0, "\xFF\xD8\xFF"):
		return "image/jpeg"
	case hasAt(image, 0, "\x89PNG"):
		return "image/png"
	case hasAt(image, 0, "GIF8"):
		return "image/gif"
	case hasAt(image, 0, "BM"):
		return "image/bmp"
	case hasAt(image, 0, "RIFF") && hasAt(image, 8, "WEBP"):
		return "image/webp"
	}
	return ""
}
