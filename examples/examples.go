// Package examples holds mdl's example models, in a folder for each topic.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed */*.mdl */*.csv
var files embed.FS

// FS returns the models, under names such as "equations/column.mdl".
func FS() fs.FS { return files }
