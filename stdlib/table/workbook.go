package table

import (
	"archive/zip"
	"bytes"

	"github.com/xuri/excelize/v2"
)

// Limits on a workbook. Cells are counted with the empty ones to their left, for which memory is taken too.
const (
	maxUnpacked   = 256 << 20
	maxSheetCells = 10_000_000
)

func damaged(cause any) error { return errorAt(0, "the workbook is damaged: %v", cause) }

// contain turns a panic of the library on a malformed workbook into an error.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(cause)
	}
}

// openWorkbook opens a workbook wholly in memory, so that it needs no closing.
func openWorkbook(data []byte) (*excelize.File, error) {
	if bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")) {
		return nil, errorAt(0, "this is an old xls workbook or has a password; save it as xlsx without one")
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errorAt(0, "this is not an xlsx workbook, or not a whole one")
	}
	var size uint64
	for _, part := range archive.File { // package zip holds a part to its declared size
		if size += min(part.UncompressedSize64, maxUnpacked+1); size > maxUnpacked {
			return nil, errorAt(0, "the workbook unpacks to more than %d MiB", maxUnpacked>>20)
		}
	}
	// A part above the second limit would go to a temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, damaged(err)
	}
	if book.SheetCount == 0 {
		return nil, errorAt(0, "this is not an xlsx workbook: it has no sheets")
	}
	cells := 0
	book.Pkg.Range(func(_, part any) bool {
		text, _ := part.([]byte)
		cells += spannedCells(text)
		return true
	})
	if cells > maxSheetCells {
		return nil, errorAt(0, "the workbook spans more than %d million cells", maxSheetCells/1_000_000)
	}
	return book, nil
}

// spannedCells adds up the widths of the rows in the XML of a sheet, going by the attributes like r="C7".
func spannedCells(xml []byte) (cells int) {
	var row []byte
	width := 0
	for {
		_, rest, found := bytes.Cut(xml, []byte("r="))
		if !found || len(rest) == 0 {
			return cells
		}
		xml = rest[1:]
		letters, column := 0, 0
		for ; letters < min(len(xml), 3) && 'a' <= xml[letters]|0x20 && xml[letters]|0x20 <= 'z'; letters++ {
			column = 26*column + int(xml[letters]|0x20-'a') + 1
		}
		end := letters
		for end < len(xml) && isDigit(xml[end]) {
			end++
		}
		if end == letters || end == len(xml) || xml[end] != rest[0] {
			continue
		}
		if !bytes.Equal(row, xml[letters:end]) {
			row, width = xml[letters:end], 0
		}
		cells, width = cells+max(column-width, 0), max(column, width)
	}
}
