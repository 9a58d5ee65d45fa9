using System.Text;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Storage;

namespace MeGpr.Paper;

/// <summary>The choices that all experiments share.</summary>
/// <param name="Trials">The simulated tables for each setting.</param>
/// <param name="Kernel">The kernel asked for, if any.</param>
/// <param name="Device">Where to compute.</param>
/// <param name="Only">Keeps the methods whose names contain this.</param>
/// <param name="Folder">For results.</param>
/// <param name="Progress">Hears how far a study is.</param>
internal sealed record Settings(int Trials, Kernel? Kernel, ComputeDevice Device, string Only, string Folder, TextWriter Progress)
{
    public Method[] Chosen(params IEnumerable<Method> methods) =>
        methods.Where(method => method.Name.Contains(Only, StringComparison.OrdinalIgnoreCase)).ToArray()
            is { Length: > 0 } chosen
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
