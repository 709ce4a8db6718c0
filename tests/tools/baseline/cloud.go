package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/google/uuid"
)

const (
	settingsPath = "/organization-manager/v1/idp/synchronization-settings"
	usersPath    = "/organization-manager/v1/idp/users"
	codeNotFound = 5
)

func (e *OperationError) Error() string { return fmt.Sprintf("code %d: %s", e.Code, e.Message) }

type cloud struct{ http *http.Client }

func newCloud() *cloud {
	// The default of two idle connections would make most workers reconnect for every call.
	transport := &http.Transport{MaxIdleConnsPerHost: *concurrency}
	return &cloud{&http.Client{Transport: transport, Timeout: 30 * time.Second}}
}

// read returns nil if the pool has no settings.
func (c *cloud) read(ctx context.Context, token, pool string) (*Settings, error) {
	var live Settings
	err := c.call(ctx, token, http.MethodGet, *apiEndpoint+settingsPath+"/"+pool, nil, &live)
	if refusal, ok := errors.AsType[*OperationError](err); ok && refusal.Code == codeNotFound {
		return nil, nil
	}
	return &live, err
}

// checkEmpty refuses a pool whose synchronized users new settings could remove.
func (c *cloud) checkEmpty(ctx context.Context, token, pool string) error {
	var page struct {
		Users []struct {
			ExternalID string `json:"externalId"`
		} `json:"users"`
	}
	url := *apiEndpoint + usersPath + "?pageSize=1000&userpoolId=" + pool
	if err := c.call(ctx, token, http.MethodGet, url, nil, &page); err != nil {
		return err
	}
	for _, user := range page.Users {
		if user.ExternalID != "" {
			return errors.New("the pool has synchronized users")
		}
	}
	return nil
}

// write creates or updates the settings, and waits for the Operation.
func (c *cloud) write(ctx context.Context, token, pool string, want Settings, mask string, exists bool) (*Operation, error) {
	body := struct {
		Settings
		Pool string `json:"subjectContainerId,omitempty"`
		Mask string `json:"updateMask,omitempty"`
	}{Settings: want}
	body.SynchronizationInterval = inSeconds(want.SynchronizationInterval)
	method, url := http.MethodPost, *apiEndpoint+settingsPath
	if exists {
		method, url, body.Mask = http.MethodPatch, url+"/"+pool, mask
	} else {
		body.Pool = pool
	}
	var operation Operation
	err := c.call(ctx, token, method, url, body, &operation)
	for err == nil && !operation.Done {
		time.Sleep(100 * time.Millisecond)
		err = c.call(ctx, token, http.MethodGet, *operationEndpoint+"/operations/"+operation.ID, nil, &operation)
	}
	if err != nil {
		return nil, err
	}
	if operation.Error != nil {
		return &operation, operation.Error
	}
	return &operation, nil
}

func (c *cloud) call(ctx context.Context, token, method, url string, body, reply any) error {
	var payload io.Reader
	if body != nil {
		encoded, err := json.Marshal(body)
		if err != nil {
			return err
		}
		payload = bytes.NewReader(encoded)
	}
	request, err := http.NewRequestWithContext(ctx, method, url, payload)
	if err != nil {
		return err
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("Idempotency-Key", uuid.NewString())
	}
	response, err := c.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode == http.StatusOK {
		return json.Unmarshal(text, reply)
	}
	var refusal OperationError
	if json.Unmarshal(text, &refusal) != nil {
		return fmt.Errorf("%s %s: %s", method, url, response.Status)
	}
	return &refusal
}
