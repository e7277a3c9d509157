package client

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"time"
)

// A Notification is one event (RFC 5277 §4).
type Notification struct {
	Time  time.Time
	Event xml.Name // the element that follows eventTime
	XML   []byte   // the whole <notification>
}

// Notification returns the next event of the session's subscription. If ctx
// ends before one begins to arrive, the session stays usable.
func (s *Session) Notification(ctx context.Context) (Notification, error) {
	if len(s.notifications) > 0 {
		n := s.notifications[0]
		s.notifications = s.notifications[1:]
		return n, nil
	}
	if s.waiting == nil {
		// The goroutine ends with the next message or with the connection.
		waiting := make(chan error, 1)
		go func() { waiting <- s.in.Next() }()
		s.waiting = waiting
	}
	select {
	case <-ctx.Done():
		return Notification{}, context.Cause(ctx)
	case err := <-s.waiting:
		if err := s.arrived(err); err != nil {
			return Notification{}, err
		}
	}
	var n Notification
	err := s.guard(ctx, func() (err error) {
		n, err = readNotification(s.message)
		return err
	})
	return n, err
}

func readNotification(message io.Reader) (Notification, error) {
	text, err := io.ReadAll(message)
	if err != nil {
		return Notification{}, err
	}
	var n struct {
		XMLName xml.Name                   `xml:"notification"`
		Time    time.Time                  `xml:"eventTime"`
		Event   struct{ XMLName xml.Name } `xml:",any"`
	}
	if err := xml.Unmarshal(text, &n); err != nil {
		return Notification{}, fmt.Errorf("reading a notification: %w", err)
	}
	return Notification{Time: n.Time, Event: n.Event.XMLName, XML: text}, nil
}
