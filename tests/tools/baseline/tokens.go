package main

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/golang-jwt/jwt/v5"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// tokens keeps one IAM token a Secret. It reads Secrets directly, once a minute, rather than cache them all.
type tokens struct {
	secrets client.Reader
	cloud   *cloud
	entries sync.Map // tokenSource → *cachedToken
}

type tokenSource struct {
	namespace string
	SecretRef
}

type cachedToken struct {
	sync.Mutex
	key       []byte
	checkedAt time.Time
	IAMToken  string    `json:"iamToken"`
	ExpiresAt time.Time `json:"expiresAt"`
}

func (t *tokens) get(ctx context.Context, namespace string, ref SecretRef) (string, error) {
	stored, _ := t.entries.LoadOrStore(tokenSource{namespace, ref}, &cachedToken{})
	entry := stored.(*cachedToken)
	entry.Lock()
	defer entry.Unlock()
	if time.Since(entry.checkedAt) < time.Minute {
		return entry.IAMToken, nil
	}
	var secret corev1.Secret
	if err := t.secrets.Get(ctx, client.ObjectKey{Namespace: namespace, Name: ref.Name}, &secret); err != nil {
		return "", err
	}
	if key := secret.Data[ref.Key]; !bytes.Equal(key, entry.key) || time.Until(entry.ExpiresAt) < 10*time.Minute {
		url := *iamEndpoint + "/iam/v1/tokens"
		signed, err := sign(key, url)
		if err != nil {
			return "", err
		}
		if err := t.cloud.call(ctx, "", http.MethodPost, url, map[string]string{"jwt": signed}, entry); err != nil {
			return "", err
		}
		entry.key = key
	}
	entry.checkedAt = time.Now()
	return entry.IAMToken, nil
}

func sign(authorizedKey []byte, audience string) (string, error) {
	var key struct {
		ID               string `json:"id"`
		ServiceAccountID string `json:"service_account_id"`
		PrivateKey       string `json:"private_key"`
	}
	if err := json.Unmarshal(authorizedKey, &key); err != nil {
		return "", err
	}
	private, err := jwt.ParseRSAPrivateKeyFromPEM([]byte(key.PrivateKey))
	if err != nil {
		return "", err
	}
	now := time.Now()
	token := jwt.NewWithClaims(jwt.SigningMethodPS256, jwt.MapClaims{
		"iss": key.ServiceAccountID, "aud": audience, "iat": now.Unix(), "exp": now.Add(time.Hour).Unix(),
	})
	token.Header["kid"] = key.ID
	return token.SignedString(private)
}
