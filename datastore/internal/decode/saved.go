package decode

import "github.com/srconfd/srconfd/datastore/tree"

// ReadSavedEdit is [Reader.ReadEdit] for a <config> into which a client has put a file,
// and so perhaps a saved reply. It takes off the wrappers that [File] does.
func (r *Reader) ReadSavedEdit() (*tree.Edit, error) { return r.readSaved(edits) }

// ReadSavedConfig is [Reader.ReadSavedEdit] for a whole configuration, which has no operations.
func (r *Reader) ReadSavedConfig() (*tree.Node, error) {
	edit, err := r.readSaved(Config)
	if err != nil {
		return nil, err
	}
	return edit.Node, nil
}

func (r *Reader) readSaved(content Content) (*tree.Edit, error) {
	r.decoder.file = true
	defer func() { r.decoder.file = false }()
	edit, err := r.read(r.schema.Root(), content)
	if err != nil {
		return nil, err
	}
	return edit, nil
}
