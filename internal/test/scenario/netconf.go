package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"os"
	"regexp"
	"strings"
)

const (
	ietfNamespace         = "urn:ietf:params:xml:ns:yang:"
	notificationNamespace = "urn:ietf:params:xml:ns:netconf:notification:1.0"
)

var (
	pathStep       = regexp.MustCompile(`^/?(?:([\w.-]+):)?([\w.-]+)((?:\[[\w.-]+=[^\]]*\])*)`)
	pathKey        = regexp.MustCompile(`\[([\w.-]+)=['"]?([^\]]*?)['"]?\]`)
	xmlDeclaration = regexp.MustCompile(`^\s*<\?xml[^>]*\?>`)
)

func element(name, content string) string { return "<" + name + ">" + content + "</" + name + ">" }

func datastore(parameter, name string) string { return element("nc:"+parameter, "<nc:"+name+"/>") }

// text returns what a command's arguments stand for: themselves if they are XML,
// and otherwise the contents of the files that they name.
func (w *world) text(args []string) (string, error) {
	if len(args) == 0 || strings.HasPrefix(args[0], "<") {
		return strings.Join(args, " "), nil
	}
	var all strings.Builder
	for _, name := range args {
		content, err := os.ReadFile(w.ts.MkAbs(name))
		if err != nil {
			return "", err
		}
		all.Write(content)
	}
	return all.String(), nil
}

// xml is text, made fit to go inside an element.
func (w *world) xml(args []string) (string, error) {
	text, err := w.text(args)
	return xmlDeclaration.ReplaceAllString(text, ""), err
}

// nest puts content inside the elements that a path names. The last gets the operation, if any.
func nest(path, operation, content string) (string, error) {
	if path == "" {
		return content, nil
	}
	step := pathStep.FindStringSubmatch(path)
	if step == nil {
		return "", fmt.Errorf("cannot read the path from %q on", path)
	}
	rest, module, name, attributes := path[len(step[0]):], step[1], step[2], ""
	if module != "" {
		namespace := ietfNamespace + module
		if ours, ok := strings.CutPrefix(module, "srconfd-"); ok {
			namespace = "urn:srconfd:" + ours
		}
		name, attributes = module+":"+name, fmt.Sprintf(" xmlns:%s=%q", module, namespace)
	}
	if rest == "" && operation != "" {
		attributes += fmt.Sprintf(" nc:operation=%q", operation)
	}
	var keys strings.Builder
	for _, key := range pathKey.FindAllStringSubmatch(step[3], -1) {
		keys.WriteString(element(key[1], html.EscapeString(key[2])))
	}
	inner, err := nest(rest, operation, content)
	return "<" + name + attributes + ">" + keys.String() + inner + "</" + name + ">", err
}

// outdent moves indented XML to the margin and ends it with a newline.
func outdent(text string) string {
	text = strings.TrimRight(strings.TrimLeft(text, "\n"), " \n")
	if text == "" {
		return ""
	}
	margin := text[:len(text)-len(strings.TrimLeft(text, " "))]
	return strings.ReplaceAll(text[len(margin):], "\n"+margin, "\n") + "\n"
}

func (w *world) rpc(c *call) (string, error) {
	if len(c.args) == 0 {
		return "", errUsage
	}
	if c.option("-raw") != "" {
		message, err := w.text(c.args)
		if err != nil {
			return "", err
		}
		reply, err := w.exchange(message)
		return outdent(string(reply)), err
	}
	if len(c.args) == 1 && !strings.ContainsAny(c.args[0], "<./") {
		return w.request("<" + c.args[0] + "/>")
	}
	operation, err := w.xml(c.args)
	if err != nil {
		return "", err
	}
	return w.request(operation)
}

func (w *world) edit(c *call) (string, error) {
	content, err := w.xml(c.args)
	if err != nil {
		return "", err
	}
	return w.editConfig(c, content)
}

func (w *world) editConfig(c *call, content string) (string, error) {
	if c.option("-op") != "" && c.option("-at") == "" {
		return "", errors.New("-op needs -at")
	}
	config, err := nest(c.option("-at"), c.option("-op"), content)
	if err != nil {
		return "", err
	}
	parameters := []string{datastore("target", cmp.Or(c.option("-target"), "candidate"))}
	for _, name := range []string{"default-operation", "test-option", "error-option"} {
		if value := c.option("-" + name); value != "" {
			parameters = append(parameters, element("nc:"+name, value))
		}
	}
	return w.request(element("nc:edit-config", strings.Join(parameters, "")+element("nc:config", config)))
}

func (w *world) apply(c *call) (string, error) { return w.commitEdit(w.edit(c)) }

// applyNode implements set and delete.
func (w *world) applyNode(c *call) (string, error) {
	if len(c.args) == 0 {
		return "", errUsage
	}
	c.options["-at"] = c.args[:1]
	if c.name == "delete" {
		c.options["-op"] = []string{"delete"}
	}
	return w.commitEdit(w.editConfig(c, html.EscapeString(strings.Join(c.args[1:], " "))))
}

// commitEdit takes the outcome of an edit, and commits the edit or discards it.
func (w *world) commitEdit(out string, err error) (string, error) {
	if err != nil {
		return out, err
	}
	out, err = w.request("<nc:commit/>")
	if refused := w.refused; refused != nil {
		if _, err := w.request("<nc:discard-changes/>"); err != nil && w.refused == nil {
			return out, err
		}
		w.refused = refused
	}
	return out, err
}

// withParameters implements commit, discard and subscribe.
func (w *world) withParameters(c *call) (string, error) {
	parameters, err := w.xml(c.args)
	if err != nil {
		return "", err
	}
	switch c.name {
	case "subscribe":
		return w.request(`<create-subscription xmlns="` + notificationNamespace +
			`">` + parameters + `</create-subscription>`)
	case "discard":
		return w.request(element("nc:discard-changes", parameters))
	}
	return w.request(element("nc:commit", parameters))
}

// onDatastore implements validate, lock and unlock.
func (w *world) onDatastore(c *call) (string, error) {
	parameter := "target"
	if c.name == "validate" {
		parameter = "source"
	}
	return w.request(element("nc:"+c.name, datastore(parameter, cmp.Or(strings.Join(c.args, " "), "candidate"))))
}

// get implements get, get-config and get-data.
func (w *world) get(c *call) (string, error) {
	var xpath, subtree string
	if len(c.args) > 0 && !strings.HasPrefix(c.args[0], "<") && !strings.HasSuffix(c.args[0], ".xml") {
		xpath = html.EscapeString(strings.Join(c.args, " "))
	} else if len(c.args) > 0 {
		var err error
		subtree, err = w.xml(c.args)
		if err != nil {
			return "", err
		}
	}
	if c.name == "get-data" {
		return w.getData(c, xpath, subtree)
	}
	var parameters string
	if c.name == "get-config" {
		parameters = datastore("source", cmp.Or(c.option("-source"), "running"))
	}
	if xpath != "" {
		parameters += `<nc:filter type="xpath" select="` + xpath + `"/>`
	} else if len(c.args) > 0 {
		parameters += `<nc:filter type="subtree">` + subtree + `</nc:filter>`
	}
	return w.request(element("nc:"+c.name, parameters+c.option("-with")))
}

func (w *world) getData(c *call, xpath, subtree string) (string, error) {
	parameters := element("nmda:datastore", "ds:"+cmp.Or(c.option("-source"), "operational"))
	if xpath != "" {
		parameters += element("nmda:xpath-filter", xpath)
	} else if len(c.args) > 0 {
		parameters += element("nmda:subtree-filter", subtree)
	}
	return w.request(`<nmda:get-data xmlns:nmda="` + ietfNamespace +
		`ietf-netconf-nmda" xmlns:ds="` + ietfNamespace + `ietf-datastores">` +
		parameters + c.option("-with") + `</nmda:get-data>`)
}
