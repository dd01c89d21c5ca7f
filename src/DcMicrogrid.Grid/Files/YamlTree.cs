using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace DcMicrogrid.Grid.Files;

/// <summary>A YAML value that knows its line.</summary>
internal abstract record Node(int Line);

/// <summary>A scalar. <paramref name="IsNull"/> marks an empty value, <c>~</c> or <c>null</c> without quotes.</summary>
internal sealed record TextNode(int Line, string Text, bool IsNull = false) : Node(Line);

internal sealed record ListNode(int Line, List<Node> Items) : Node(Line);

internal sealed record MapNode(int Line, List<(TextNode Key, Node Value)> Entries) : Node(Line);

/// <summary>Parses YAML or JSON into nodes, within <see cref="Limits"/>. An alias counts as all the values it stands for.</summary>
internal sealed class YamlTree
{
    private readonly Parser _parser;
    private readonly Problems _problems;
    private readonly Dictionary<string, (Node Node, long Size)> _anchors = [];
    private long _size;

    private YamlTree(SourceText source, Problems problems)
    {
        _parser = new Parser(new StringReader(source.Text));
        _problems = problems;
    }

    private int Line => (int)(_parser.Current?.Start.Line ?? 1);

    public static Node Parse(SourceText source, Problems problems)
    {
        var tree = new YamlTree(source, problems);
        try
        {
            return tree.Document();
        }
        catch (YamlException e)
        {
            // The scanner blames a tab on the line before it, or on the first.
            int line = (int)e.Start.Line;
            var rest = source.Text.Split('\n').Skip(line - 1).ToList();
            int tabbed = e.Message.Contains(" tab ") ? rest.FindIndex(text => text.TrimStart(' ').StartsWith('\t')) : -1;
            throw tabbed >= 0
                ? problems.Fatal(Math.Max(line, 1) + tabbed, "not valid YAML: this line starts with a tab. Indent with spaces.")
                : problems.Fatal(line, $"not valid YAML: {Words.Printable(e.Message)}");
        }
        catch (Exception e) when (e is InvalidOperationException or ArgumentException or FormatException or OverflowException)
        {
            // The scanner throws these for some unbalanced brackets and escapes.
            throw problems.Fatal(tree.Line, "not valid YAML: check the brackets and quotes from this line on");
        }
    }

    private Node Document()
    {
        _parser.Consume<StreamStart>();
        var root = _parser.TryConsume<DocumentStart>(out _) ? Value(0) : null;
        if (root is null or TextNode { IsNull: true })
        {
            throw _problems.Fatal(0, "the file is empty");
        }

        _parser.Consume<DocumentEnd>();
        while (_parser.TryConsume<DocumentStart>(out var start))
        {
            if (Value(0) is not TextNode { IsNull: true })
            {
                throw _problems.Fatal((int)start.Start.Line, "a second YAML document starts here: a file holds one");
            }

            _parser.Consume<DocumentEnd>();
        }

        return root;
    }

    private Node Value(int depth)
    {
        if (depth > Limits.Nesting)
        {
            throw _problems.Fatal(Line, $"nested deeper than the limit of {Limits.Nesting} levels");
        }

        if (_parser.TryConsume<AnchorAlias>(out var alias))
        {
            if (!_anchors.TryGetValue(alias.Value.Value, out var anchored))
            {
                throw _problems.Fatal((int)alias.Start.Line, $"the alias {Words.Quote(alias.Value.Value)} has no complete anchor before it");
            }

            Grow(anchored.Size);
            return anchored.Node;
        }

        long before = _size;
        Grow(1);
        var start = _parser.Consume<NodeEvent>();
        int line = (int)start.Start.Line;
        Node node = start switch
        {
            Scalar s => new TextNode(line, s.Value.Trim(), s.Style == ScalarStyle.Plain && s.Value is "" or "~" or "null" or "Null" or "NULL"),
            SequenceStart => List(line, depth),
            _ => Map(line, depth),
        };
        if (!start.Anchor.IsEmpty)
        {
            _anchors[start.Anchor.Value] = (node, _size - before);
        }

        return node;
    }

    private ListNode List(int line, int depth)
    {
        var list = new ListNode(line, []);
        while (!_parser.TryConsume<SequenceEnd>(out _))
        {
            list.Items.Add(Value(depth + 1));
        }

        return list;
    }

    private MapNode Map(int line, int depth)
    {
        var map = new MapNode(line, []);
        List<Node>? merged = null;
        while (!_parser.TryConsume<MappingEnd>(out _))
        {
            var key = Value(depth + 1) as TextNode ?? throw _problems.Fatal(Line, "a key must be plain text");
            var value = Value(depth + 1);
            if (key.Text == "<<")
            {
                (merged ??= []).AddRange(value is ListNode list ? list.Items : [value]);
            }
            else if (value is TextNode { IsNull: true } && key.Text is [>= '0' and <= '9', ..] && map.Entries is [.., (var name, TextNode { Text: [.., >= '0' and <= '9'] } whole)])
            {
                // Inside braces a comma ends the value, so 0,06 reads as 0 and then a key named 06.
                map.Entries[^1] = (name, whole with { Text = $"{whole.Text},{key.Text}" });
            }
            else
            {
                map.Entries.Add((key, value));
            }
        }

        if (merged is not null)
        {
            var present = map.Entries.Select(e => e.Key.Text).ToHashSet(StringComparer.OrdinalIgnoreCase);
            foreach (var source in merged)
            {
                var entries = (source as MapNode ?? throw _problems.Fatal(source.Line, "'<<' can only merge maps")).Entries;
                map.Entries.AddRange(entries.Where(e => present.Add(e.Key.Text)));
            }
        }

        return map;
    }

    private void Grow(long values)
    {
        _size += values;
        if (_size > Limits.Values)
        {
            throw _problems.Fatal(Line, $"more than the limit of {Limits.Values:N0} values, with aliases expanded");
        }
    }
}
