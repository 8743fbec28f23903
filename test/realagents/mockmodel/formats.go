package mockmodel

import (
	"encoding/json"
	"fmt"
	"net/http"
)

// event sends one server-sent event. fields is the inside of a JSON object, which gains the name as its type.
func event(w http.ResponseWriter, name, fields string) {
	w.Header().Set("Content-Type", "text/event-stream")
	if fields != "" {
		fields = "," + fields
	}
	fmt.Fprintf(w, "event: %s\ndata: {\"type\":%q%s}\n\n", name, name, fields)
}

// data sends a server-sent event that has no name.
func data(w http.ResponseWriter, text string) {
	w.Header().Set("Content-Type", "text/event-stream")
	fmt.Fprintf(w, "data: %s\n\n", text)
}

// messages is Anthropic's format.
type messages struct{}

func (messages) lastResult(q question) (result json.RawMessage) {
	for _, message := range q.Messages {
		var blocks []struct {
			Type    string
			Content json.RawMessage
		}
		_ = json.Unmarshal(message.Content, &blocks) // plain text has no blocks
		for _, block := range blocks {
			if block.Type == "tool_result" {
				result = block.Content
			}
		}
	}
	return result
}

func (messages) reply(w http.ResponseWriter, q question, id string, turn *Turn) {
	head := fmt.Sprintf(`"id":"msg_%s","type":"message","role":"assistant","model":%q,"usage":{"input_tokens":1,"output_tokens":1}`, id, q.Model)
	if !q.Stream {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{%s,"content":[{"type":"text","text":%q}],"stop_reason":"end_turn"}`, head, Farewell)
		return
	}
	block, delta, reason := `{"type":"text","text":""}`, fmt.Sprintf(`{"type":"text_delta","text":%q}`, Farewell), "end_turn"
	if turn != nil {
		block = fmt.Sprintf(`{"type":"tool_use","id":"toolu_%s","name":%q,"input":{}}`, id, turn.Tool)
		delta, reason = fmt.Sprintf(`{"type":"input_json_delta","partial_json":%s}`, encode(string(turn.Input))), "tool_use"
	}
	event(w, "message_start", `"message":{`+head+`,"content":[]}`)
	event(w, "content_block_start", `"index":0,"content_block":`+block)
	event(w, "content_block_delta", `"index":0,"delta":`+delta)
	event(w, "content_block_stop", `"index":0`)
	event(w, "message_delta", fmt.Sprintf(`"delta":{"stop_reason":%q},"usage":{"output_tokens":1}`, reason))
	event(w, "message_stop", "")
}

// responses is OpenAI's newer format.
type responses struct{}

func (responses) lastResult(q question) (result json.RawMessage) {
	for _, item := range q.Input {
		if item.Output != nil {
			result = item.Output
		}
	}
	return result
}

func (responses) reply(w http.ResponseWriter, q question, id string, turn *Turn) {
	var item string
	switch {
	case turn == nil:
		item = fmt.Sprintf(`"type":"message","role":"assistant","content":[{"type":"output_text","text":%q,"annotations":[]}]`, Farewell)
	case turn.Input[0] == '"':
		item = fmt.Sprintf(`"type":"custom_tool_call","call_id":"call_%s","name":%q,"input":%s`, id, turn.Tool, turn.Input)
	default:
		item = fmt.Sprintf(`"type":"function_call","call_id":"call_%s","name":%q,"arguments":%s`, id, turn.Tool, encode(string(turn.Input)))
	}
	item = fmt.Sprintf(`"output_index":0,"item":{"id":"item_%s","status":"completed",%s}`, id, item)
	response := fmt.Sprintf(`"response":{"id":"resp_%s","created_at":1,"model":%q,"usage":{"input_tokens":1,"output_tokens":1,"total_tokens":2}}`, id, q.Model)
	event(w, "response.created", response)
	event(w, "response.output_item.added", item)
	event(w, "response.output_item.done", item)
	event(w, "response.completed", response)
}

// chat is OpenAI's older format, which many other servers speak.
type chat struct{}

func (chat) lastResult(q question) (result json.RawMessage) {
	for _, message := range q.Messages {
		if message.Role == "tool" {
			result = message.Content
		}
	}
	return result
}

func (chat) reply(w http.ResponseWriter, q question, id string, turn *Turn) {
	delta, reason := fmt.Sprintf(`"content":%q`, Farewell), "stop"
	if turn != nil {
		call := fmt.Sprintf(`{"name":%q,"arguments":%s}`, turn.Tool, encode(string(turn.Input)))
		delta, reason = fmt.Sprintf(`"tool_calls":[{"index":0,"id":"call_%s","type":"function","function":%s}]`, id, call), "tool_calls"
	}
	head := fmt.Sprintf(`"id":"chat_%s","object":"chat.completion.chunk","created":1,"model":%q`, id, q.Model)
	data(w, fmt.Sprintf(`{%s,"choices":[{"index":0,"delta":{"role":"assistant",%s}}]}`, head, delta))
	data(w, fmt.Sprintf(`{%s,"choices":[{"index":0,"delta":{},"finish_reason":%q}],"usage":{"prompt_tokens":1,"completion_tokens":1}}`, head, reason))
	data(w, "[DONE]")
}

// generate is Google's format.
type generate struct{ streamed bool }

func (generate) lastResult(q question) (result json.RawMessage) {
	for _, content := range q.Contents {
		for _, part := range content.Parts {
			if part.FunctionResponse != nil {
				result = part.FunctionResponse
			}
		}
	}
	return result
}

// verdicts answers the questions that Gemini CLI puts to a small model: which model to use, and who speaks next.
const verdicts = `{"reasoning":"none","complexity_reasoning":"none","complexity_score":1,"model_choice":"flash","next_speaker":"user"}`

func (g generate) reply(w http.ResponseWriter, q question, id string, turn *Turn) {
	part := fmt.Sprintf(`{"text":%q}`, Farewell)
	if turn != nil {
		part = fmt.Sprintf(`{"functionCall":{"id":"call_%s","name":%q,"args":%s}}`, id, turn.Tool, turn.Input)
	} else if q.GenerationConfig.ResponseMimeType == "application/json" {
		part = fmt.Sprintf(`{"text":%q}`, verdicts)
	}
	whole := `{"candidates":[{"content":{"role":"model","parts":[` + part + `]},"finishReason":"STOP"}],` +
		`"usageMetadata":{"promptTokenCount":1,"candidatesTokenCount":1,"totalTokenCount":2}}`
	if g.streamed {
		data(w, whole)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprint(w, whole)
}
