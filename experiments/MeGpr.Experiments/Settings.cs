using System.Text;
using MeGpr.Torch;
using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;

namespace MeGpr.Experiments;

/// <summary>The choices that all experiments share.</summary>
/// <param name="AskedTrials">The number of simulated tables for each case, or null for the experiment's own.</param>
/// <param name="Only">Keeps the cases or methods whose names contain this.</param>
/// <param name="Quick">Asks for sizes that show that the command works, but are too small to quote.</param>
/// <param name="Folder">For results and scratch files. It exists.</param>
/// <param name="Progress">Hears how far a study is.</param>
internal sealed record Settings(int? AskedTrials, string Only, bool Quick, string Folder, TextWriter Progress)
{
    /// <summary>The kernel asked of one of the paper's experiments, if any.</summary>
    public Kernel? Kernel { get; init; }

    /// <summary>Where the paper's experiments compute.</summary>
    public ComputeDevice Device { get; init; }

    /// <summary>The engine that `recovery` forces, if any.</summary>
    public FitEngine Engine { get; init; }

    /// <summary>The folders of further models for `solver`, or of problems for `petab`.</summary>
    public string[] Cases { get; init; } = [];

    /// <summary>The number of trials where the paper's hundred is usual.</summary>
    public int Trials => TrialsOr(100);

    public int TrialsOr(int usual) => AskedTrials ?? (Quick ? Math.Max(usual / 20, 1) : usual);

    public bool Includes(string name) => name.Contains(Only, StringComparison.OrdinalIgnoreCase);

    public Method[] Chosen(params IEnumerable<Method> methods) =>
        methods.Where(method => Includes(method.Name)).ToArray() is { Length: > 0 } chosen
            ? chosen
            : throw new InputException(
                $"No method's name contains '{Only}'.",
                $"This experiment has {string.Join(", ", methods.Select(method => method.Name))}."
            );

    public void Write(string name, string text)
    {
        var path = Path.Combine(Folder, name);
        AtomicFile.Guard(path, () => AtomicFile.Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(text))));
    }
}
