module github.com/dovetail/dovetail/remote/s3test

go 1.25.0

require (
	github.com/aws/aws-sdk-go-v2 v1.47.4
	github.com/johannesboyne/gofakes3 v1.2.0
	github.com/dovetail/dovetail v0.0.0
)

replace github.com/dovetail/dovetail => ../..
