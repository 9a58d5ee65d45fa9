using System.Globalization;
using System.Reflection;
using System.Text.RegularExpressions;
using MeGpr.Torch;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace MeGpr.Cli.Tests;

/// <summary>
/// Runs what the manual shows. A <c>csharp</c> block that starts with a using directive begins a program, which the
/// blocks after it continue. A <c>console</c> block must print what it shows. In an <c>sh</c> block, the megpr
/// commands that work on the examples must succeed. An <c>ode</c> block must parse.
/// </summary>
public class DocsTests : ToolTest
{
    private const string ImplicitUsings =
        "using System; using System.Collections.Generic; using System.IO; using System.Linq; using System.Threading; using System.Threading.Tasks;";

    public static TheoryData<string> Pages =>
        [
            "README.md",
            "examples/README.md",
            .. Directory
                .GetFiles(Path.Combine(Repository, "docs"), "*.md")
                .Select(page => $"docs/{Path.GetFileName(page)}")
                .Order(),
        ];

    [Theory]
    [MemberData(nameof(Pages))]
    public void The_examples_of_a_page_work_and_its_links_lead_somewhere(string page)
    {
        var path = Path.Combine(Repository, page);
        var text = File.ReadAllText(path);
        var blocks = Regex
            .Matches(text, @"^```(\w*)\n(.*?)^```$", RegexOptions.Multiline | RegexOptions.Singleline)
            .ToLookup(block => block.Groups[1].Value, block => block.Groups[2].Value);

        Assert.All(blocks["ode"], model => Assert.NotEmpty(Model.Parse(model).StateNames));
        RunCommands(blocks["sh"].SelectMany(block => block.Replace("\\\n", "", StringComparison.Ordinal).Split('\n')));
        Assert.All(
            blocks["console"].SelectMany(block => Regex.Split(block, @"^\$ ", RegexOptions.Multiline).Skip(1)),
            CheckTranscript
        );
        Assert.All(
            string.Concat(
                    blocks["csharp"].Select(block => Regex.IsMatch(block, @"^using (static )?[\w.]+;") ? "\0" + block : block)
                )
                .Split('\0')
                .Skip(1),
            RunProgram
        );
        Assert.All(Regex.Matches(text, @"\]\(([\w./-]*)(?:#([\w-]+))?\)"), link =>
            CheckLink(path, link.Groups[1].Value, link.Groups[2].Value)
        );
    }

    [Fact]
    public void The_examples_in_the_help_work() =>
        Assert.InRange(
            RunCommands(
                Regex
                    .Matches(Megpr("--help").Output, @"^  ([a-z]+) <", RegexOptions.Multiline)
                    .SelectMany(command => Megpr($"{command.Groups[1]} --help").Output.Split('\n'))
            ),
            7,
            99
        );

    private static void CheckLink(string page, string file, string heading)
    {
        var target = file.Length == 0 ? page : Path.Combine(Path.GetDirectoryName(page)!, file);
        Assert.True(Path.Exists(target), $"There is no {file}.");
        if (heading.Length > 0)
        {
            var headings = File.ReadLines(target).Where(line => line.StartsWith('#'));
            Assert.Contains(
                heading,
                headings.Select(line => Regex.Replace(line.ToLowerInvariant(), @"[^\w -]", "").Trim().Replace(' ', '-'))
            );
        }
    }

    private static Outcome Shell(string line)
    {
        var words = System.CommandLine.Parsing.CommandLineParser.SplitCommandLine(line.Split(" #")[0]).Skip(1).ToArray();
        var outcome = Megpr("", words is [.. var command, ">", _] ? command : words);
        if (words is [.., ">", var file])
        {
            File.WriteAllText(file, outcome.Output);
        }

        Assert.True(outcome.Code == 0, $"{line}\n{outcome.Error}");
        return outcome;
    }

    // Left out: commands on the reader's own files, and those that need a GPU or a cluster's variables.
    private static int RunCommands(IEnumerable<string> lines) =>
        lines
            .Select(line => line.Trim())
            .Where(line =>
                Regex.IsMatch(line, @"^megpr (\w+ examples/|predict [\w-]+-(fit|posterior) |merge [\w-]+-trials)")
                && !Regex.IsMatch(line, @"cuda|\$")
            )
            .Select(Shell)
            .ToList()
            .Count;

    private static void CheckTranscript(string transcript)
    {
        var lines = transcript.Split('\n', 2);
        var outcome = lines[0].StartsWith("cat ", StringComparison.Ordinal)
            ? new(0, File.ReadAllText(lines[0][4..]), "")
            : Shell(lines[0]);
        var (shown, printed) = (Words(lines[1]), Words(outcome.Output + outcome.Error));

        Assert.True(
            shown.Length == printed.Length && shown.Zip(printed).All(pair => Agree(pair.First, pair.Second)),
            $"{lines[0]} prints:\n{outcome.Output}{outcome.Error}"
        );
    }

    private static string[] Words(string text) =>
        Regex.Split(Regex.Replace(text, @"[\d.]+ s$", "", RegexOptions.Multiline).Trim(), @"[\s,%]+");

    private static bool Agree(string shown, string printed) =>
        shown == printed
        || (
            double.TryParse(shown, CultureInfo.InvariantCulture, out var a)
            && double.TryParse(printed, CultureInfo.InvariantCulture, out var b)
            && Math.Abs(a - b) <= 0.03 * Math.Abs(a)
        );

    private static void RunProgram(string source)
    {
        var unit = CSharpSyntaxTree.ParseText(ImplicitUsings + source).GetCompilationUnitRoot();
        unit = unit.WithMembers([.. unit.Members.OrderBy(member => member is not GlobalStatementSyntax)]);
        var references = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!)
            .Split(Path.PathSeparator)
            .Select(file => MetadataReference.CreateFromFile(file));
        var kind = unit.Members.Any(member => member is GlobalStatementSyntax)
            ? OutputKind.ConsoleApplication
            : OutputKind.DynamicallyLinkedLibrary;
        using var image = new MemoryStream();
        var compiled = CSharpCompilation
            .Create($"Example{Guid.NewGuid():N}", [CSharpSyntaxTree.ParseText(unit.ToFullString())], references, new(kind))
            .Emit(image);

        Assert.True(
            compiled.Success,
            string.Join('\n', compiled.Diagnostics.Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error))
        );
        Assembly.Load(image.ToArray()).EntryPoint?.Invoke(null, [Array.Empty<string>()]);
    }
}
